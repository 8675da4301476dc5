"""Keep a run's finished blocks safe from interruptions, and from other runs."""

from __future__ import annotations

import hashlib
import io
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from uuid import uuid4

import numpy as np

from altlib.studies.study import Block
from altlib.studies.summary import Record

CHECKPOINTS = ".checkpoints"
_SEAL_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Finished:
    """The finished blocks of one run.

    Each is written twice. The checkpoint in ``folder`` outlives a kill, but another run of the
    study removes it on finishing. So this run reads only its ``private`` temporary file.
    """

    folder: Path
    private: IO[bytes]
    _spans: dict[Block, tuple[int, int]] = field(default_factory=dict)

    def add(self, block: Block, methods: Mapping[str, Record]) -> None:
        """Keep a block that has just been computed."""
        tables = [
            np.rec.fromarrays([*record.values()], dtype=[(k, record[k].dtype) for k in record])
            for record in methods.values()
        ]
        archive = io.BytesIO()
        np.savez(archive, np.array(list(methods)), *tables)
        content, path = archive.getvalue(), self._path(block)
        self._keep(block, content)
        with suppress(FileNotFoundError, FileExistsError):  # another run is removing the folder
            write_atomically(path, _seal(path, content) + content)

    def resume(self, block: Block) -> bool:
        """Take over a block's checkpoint, if it is there and undamaged."""
        path = self._path(block)
        try:
            sealed = path.read_bytes()
        except OSError:
            return False
        seal, content = sealed[:_SEAL_BYTES], sealed[_SEAL_BYTES:]
        if sound := seal == _seal(path, content):
            self._keep(block, content)
        return sound

    def __getitem__(self, block: Block) -> dict[str, Record]:
        start, size = self._spans[block]
        self.private.seek(start)
        with np.load(io.BytesIO(self.private.read(size))) as archive:
            methods, *tables = archive.values()
        return {
            method: {key: table[key] for key in table.dtype.names}
            for method, table in zip(methods.tolist(), tables, strict=True)
        }

    def remove_checkpoints(self) -> None:
        """Clear up after a run that has succeeded."""
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):  # other runs may have checkpoints there
            if self.folder.parent.name == CHECKPOINTS:
                self.folder.parent.rmdir()

    def _keep(self, block: Block, content: bytes) -> None:
        self._spans[block] = self.private.seek(0, io.SEEK_END), len(content)
        self.private.write(content)

    def _path(self, block: Block) -> Path:
        return self.folder / f"{block.design}-{block.number}.block"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds the whole of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid4().hex}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
