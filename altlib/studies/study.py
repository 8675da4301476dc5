"""What a simulation study is: its designs, its estimators and its blocks of replications."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from altlib.model import Model
from altlib.parameters import whole_number
from altlib.schemes import Plan
from altlib.studies.fingerprint import Describer, fingerprint
from altlib.studies.meaning import Meaning
from altlib.studies.summary import COLUMNS


@dataclass(frozen=True)
class Design:
    """One experiment to repeat: ``model`` at the parameters ``truth``, tested under ``plan``.

    ``labels`` are the strings or numbers that name the design in the results, such as
    ``{"n": 40, "scheme": "I"}``. They also seed it, so adding or reordering designs leaves the
    samples of a block unchanged. ``derived`` holds the true values of any other quantities that
    the estimators report, such as a quantile.
    """

    labels: Mapping[str, Any]
    model: Model
    truth: Mapping[str, float]
    plan: Plan
    derived: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        labels = {k: v.item() if isinstance(v, np.generic) else v for k, v in self.labels.items()}
        for name, value in labels.items():
            if name in COLUMNS:
                raise ValueError(f"the label {name!r} is a column of the results; rename it")
            if not isinstance(value, str | int | float):
                raise ValueError(f"the label {name!r} must be a string or a number, not {value!r}")
        object.__setattr__(self, "labels", labels)

    @property
    def targets(self) -> dict[str, float]:
        """The true value of everything that can be estimated."""
        return {name: float(value) for name, value in {**self.truth, **self.derived}.items()}


@dataclass(frozen=True, eq=False)
class Estimates:
    """What one method made of a block of samples, with one entry a replication in every array.

    ``point`` maps a parameter to its estimates and ``interval`` to ``(lower, upper)``; give
    either or both. A ``status`` of "boundary", "unidentified" or "failed" keeps a replication out
    of the summaries. Any other word, such as "poorly mixed", is counted and kept in; the default
    is "converged". ``extras`` are further numbers to average, such as effective sample sizes.
    """

    point: Mapping[str, ArrayLike] | None = None
    interval: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None
    status: ArrayLike | None = None
    extras: Mapping[str, ArrayLike] | None = None


class Block(NamedTuple):
    """The unit of work: ``size`` replications of one design, with a random stream of their own."""

    design: int
    number: int
    size: int


@dataclass(frozen=True, eq=False)
class Study:
    """A simulation study: ``replications`` samples of each design, put through ``estimators``.

    ``estimators(design, samples, rng, **settings)`` is called on at most ``block_size`` samples
    at a time and returns ``{method name: Estimates}``. It must take all its randomness from the
    NumPy generator ``rng``. The designs at the positions ``checked`` begin with a block of only
    ``check_size`` replications, which ``study_results`` recomputes to test the stored results.

    >>> import altlib as alt
    >>> design = alt.Design({"n": 20}, alt.Model(alt.Exponential()), {"scale": 5}, alt.Complete(20))
    >>> def estimators(design, samples, rng):
    ...     return {"mean": alt.Estimates({"scale": samples.time.mean(axis=1)})}
    >>> study = alt.Study("means", [design], estimators, replications=2000, seed=1)
    >>> table = alt.run_study(study, workers=1)
    >>> print(f"{table.rmse[0]:.1f}")  # in theory, 5 / sqrt(20)
    1.1
    """

    name: str
    designs: Sequence[Design]
    estimators: Callable[..., Mapping[str, Estimates]]
    settings: Mapping[str, Any] = field(default_factory=dict)
    replications: int = 1000
    seed: int = 0
    block_size: int = 500
    checked: Sequence[int] = (0, -1)
    check_size: int = 4

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w-]+", self.name):
            raise ValueError(f"name must be letters, digits, '_' and '-', not {self.name!r}")
        for name in ("replications", "block_size", "check_size", "seed"):
            least = 0 if name == "seed" else 1
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        designs = tuple(self.designs)
        if not designs:
            raise ValueError("a study needs at least one design")
        labels = [design.labels for design in designs]
        for index, label in enumerate(labels):
            if label.keys() != labels[0].keys():
                raise ValueError(f"designs[{index}] has labels {[*label]}, not {[*labels[0]]}")
            if label in labels[:index]:
                raise ValueError(f"designs[{index}] repeats the labels {label}")
        count = len(designs)
        if not len(self.checked) or any(
            index not in range(-count, count) for index in self.checked
        ):
            raise ValueError(f"checked must pick among {count} designs, not {self.checked!r}")
        object.__setattr__(self, "designs", designs)

    @property
    def _checked(self) -> list[int]:
        return sorted({int(index) % len(self.designs) for index in self.checked})

    def blocks(self, design: int) -> list[Block]:
        """How the replications of the design at this position are split."""
        first = self.check_size if design in self._checked else self.block_size
        edges = [0, *range(first, self.replications, self.block_size), self.replications]
        return [Block(design, number, int(size)) for number, size in enumerate(np.diff(edges))]

    def check_blocks(self) -> list[Block]:
        """The small blocks that are stored in full and recomputed on loading."""
        return [self.blocks(design)[0] for design in self._checked]

    def stream(self, design: int) -> int:
        """The number that sets a design's random streams apart, made from its labels."""
        return int(fingerprint(sorted(self.designs[design].labels.items())), 16)

    def generators(self, block: Block) -> list[np.random.Generator]:
        """Independent streams for a block's samples and for its estimators."""
        key = (self.stream(block.design), block.number)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key)).spawn(2)

    def identity(self, describer: Describer | None = None) -> dict[str, Any]:
        """Everything the results depend on but the library, in the form the record keeps."""
        describer = describer or Meaning()
        return {
            "seed": self.seed,
            "replications": self.replications,
            "block_size": self.block_size,
            "checked": self._checked,
            "check_size": self.check_size,
            "settings": {name: describer.setting(value) for name, value in self.settings.items()},
            "designs": describer.fingerprint(self.designs),
            "estimators": describer.fingerprint(self.estimators),
        }
