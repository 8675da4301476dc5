"""Which altlib this is."""

import hashlib
from pathlib import Path

__version__ = "0.2.0"


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        if path.is_file():  # an editor's lock file is a broken link
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Read on import: a process keeps running its old code after the files are upgraded.
SOURCE = _source_digest()


def library() -> dict[str, str]:
    """The software that this process computes with."""
    import numpy
    import scipy

    return {
        "altlib": __version__,
        "source": SOURCE,
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }


def library_name(software: dict[str, str]) -> str:
    """A result of ``library`` in words."""
    return ", ".join(f"{name} {version}" for name, version in software.items())
