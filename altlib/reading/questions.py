"""The questions that the reader asks, and the keywords that answer them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Answer = tuple[str, dict[str, Any]]  # when it applies, and the keywords to pass

OWN_KEYWORD = ("time", "failed", "censored", "count", "stress", "since", "entry", "mode")
TALLIES = ("failures", "cumulative failures", "removed", "survivors", "on test")
READ_POINTS = ("failures", "cumulative failures", "survivors", "fraction")  # any marks that layout
ROLES = (*OWN_KEYWORD, *TALLIES, "failure times", "survivor times", "runouts", "start", "end")


class Question(ValueError):
    """A doubt about a file. ``answers`` holds each reading, and the keywords that choose it."""

    def __init__(self, problem: str, *answers: Answer) -> None:
        self.problem, self.answers = problem, answers
        choices = ", or ".join(f"{typed(keywords)} if {case}" for case, keywords in answers)
        super().__init__(f"{problem}; pass {choices}" if answers else problem)

    def after(self, given: Mapping[str, Any]) -> Question:
        """The same question, with answers that keep what earlier answers said."""

        def kept(name: str, value: Any) -> Any:
            if name in ("ignore", "skip_rows"):
                return [*given[name], *value]
            return {**given[name], **value} if name in ("codes", "roles") else value

        answers = [
            (case, {name: kept(name, value) for name, value in keywords.items()})
            for case, keywords in self.answers
        ]
        return Question(self.problem, *answers)


@dataclass(frozen=True)
class Keywords:
    """What the caller said. ``roles`` holds every column that any keyword names."""

    roles: Mapping[str, str] = field(default_factory=dict)
    stress_names: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    codes: Mapping[Any, str] = field(default_factory=dict)
    skip_rows: frozenset[int | str] = frozenset()
    sheets: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    on_test: int | Mapping[Any, int] | None = None
    until: Any = None
    inspected: bool | float | Sequence[float] | None = None
    fill_down: bool = False
    dayfirst: bool | None = None


def typed(keywords: Mapping[str, Any]) -> str:
    """Keywords as they are typed in a call."""
    text = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
    return text.replace("Ellipsis", "...")


def naming(name: str, role: str) -> dict[str, Any]:
    """The keyword that gives a column a role, or that leaves it out."""
    if role == "ignore":
        return {"ignore": [name]}
    return {role: name} if role in OWN_KEYWORD else {"roles": {name: role}}
