"""Random tests, written in random layouts, give back their own rows or a question."""

from collections import Counter

import numpy as np
import pytest

from altlib.reading import Question
from tests.reading.corpus import attempt, key
from tests.reading.writers import WRITERS, as_text

TIME = ["Hours", "Time (h)", "Cycles", "Life", "Age (days)", "Test time", "km"]
STATUS = [
    ("Status", "F", "S"),
    ("Failed", "1", "0"),
    ("Censored", "no", "yes"),
    ("Result", "Fail", "Pass"),
    ("Outcome", "broken", "still running"),
    ("Code", "F", "C"),
]
COUNT = ["Qty", "Count", "No.", "#", "N", "Number of units", "Freq"]
STRESS = [("Temp (°C)", "{} °C"), ("Voltage", "{}V"), ("Load (kN)", "{} kN"), ("Oven", "{}C")]
SINCE = ["Last OK", "Previous check", "Since", "Last inspected", "From"]


class Writer:
    """A random test, and ways to lay it out. Each way returns the rows and what they state."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.levels = (
            [None]
            if rng.random() < 0.3
            else sorted(rng.choice(range(40, 200, 5), rng.integers(2, 4), replace=False).tolist())
        )
        self.points = self.pick(
            [[24, 48, 96, 168, 500, 1000], [100, 200, 300, 400], [50, 250, 1000]]
        )
        self.lives = {
            level: np.ceil(
                self.points[-1] * rng.uniform(0.4, 1.5) * rng.weibull(1.5, rng.integers(4, 14))
            )
            for level in self.levels
        }
        self.time, self.stress, self.status = map(self.pick, (TIME, STRESS, STATUS))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def units(self, level, inspected=False):
        """Each unit's (since, time, failed)."""
        ends = [0, *self.points]
        for life in map(int, self.lives[level]):
            at = np.searchsorted(ends, life)
            if life > ends[-1]:
                yield None, ends[-1], False
            else:
                yield (ends[at - 1], ends[at], True) if inspected else (None, life, True)

    def groups(self, level, inspected=False):
        return sorted(
            Counter(self.units(level, inspected)).items(), key=lambda g: (g[0][1], not g[0][2])
        )

    def truth(self, inspected):
        return Counter(
            key(time, failed, since, 0, [] if level is None else [level], None)
            for level in self.levels
            for since, time, failed in self.units(level, inspected)
        )

    def verdict(self, failed):
        return self.status[1 if failed else 2]

    def one_by_one(self, level):
        rows = [[time, self.verdict(failed)] for _, time, failed in self.units(level)]
        return [self.time, self.status[0]], rows, False

    def marked(self, level):
        rows = [
            [time if failed else self.mark.format(time)] for _, time, failed in self.units(level)
        ]
        return [self.time], rows, False

    def grouped(self, level):
        rows = [[time, self.verdict(failed), n] for (_, time, failed), n in self.groups(level)]
        return [self.time, self.status[0], self.count], rows, False

    def with_since(self, level):
        rows = [[s, t, self.verdict(f), n] for (s, t, f), n in self.groups(level, True)]
        return [self.since, self.time, self.status[0], self.count], rows, True

    def start_and_end(self, level):
        rows = [
            [s or self.open, t, n] if f else [t, self.open, n]
            for (s, t, f), n in self.groups(level, True)
        ]
        return [*self.ends, self.count], rows, True

    def ranges(self, level):
        rows = [
            [(f"{s}-{t}" if s else f"<{t}") if f else f">{t}", n]
            for (s, t, f), n in self.groups(level, True)
        ]
        return [self.time, self.count], rows, True

    def two_lists(self, level):
        rows = [[time, None] if failed else [None, time] for _, time, failed in self.units(level)]
        return ["Failure time", "Suspension time"], rows, False

    def read_points(self, level):
        size, rows = len(self.lives[level]), []
        for before, time in zip([0, *self.points], self.points, strict=False):
            old, total = (int((self.lives[level] <= t).sum()) for t in (before, time))
            tallies = {
                ("Qty", "Failed"): [size - old, total - old],
                ("Sample size", "Failures"): [size, total - old],
                ("Units", "Failures"): [size, total],
                ("N", "Cumulative failures"): [size, total],
                ("Failures", "Survivors"): [total - old, size - total],
                ("Tested", "Good"): [size - old, size - total],
                ("Fail/tested",): [f"{total - old}/{size - old}"],
            }
            names = list(tallies)[self.tally]
            rows += [[time, *tallies[names]]] * (size > old)
        return [self.time, *names], rows, True

    def table(self):
        """The rows of a file, and the units that it holds."""
        self.mark, self.count, self.since = map(self.pick, (["{}+", ">{}", "{} S"], COUNT, SINCE))
        self.open, self.tally = self.pick([None, "*", "-"]), self.rng.integers(7)
        self.ends = self.pick([("Start", "End"), ("Left", "Right"), ("Lower (h)", "Upper (h)")])
        ways = "one_by_one marked grouped with_since start_and_end ranges two_lists read_points"
        way = self.pick([*ways.split(), "read_points"])
        parts = {level: getattr(self, way)(level) for level in self.levels}
        header, _, inspected = parts[self.levels[0]]
        if header[-1] == self.count and any(
            rows[0][-1] == 1 and rows[-1][-1] == len(rows) for _, rows, _ in parts.values()
        ):
            header[-1] = (
                "Qty"  # Under "No.", nothing could tell counts of 1, 2, 3 from row numbers.
            )
        if way in ("one_by_one", "marked") and self.rng.random() < 0.5:
            header = [self.pick(["Serial", "No.", "Unit"]), *header]
            for _, rows, _ in parts.values():
                rows[:] = [[at, *row] for at, row in enumerate(rows, 1)]
        order = self.rng.permutation(len(header))
        header = [header[at] for at in order]
        parts = {
            level: [[row[at] for at in order] for row in part[1]] for level, part in parts.items()
        }
        rows = self.arranged(header, parts)
        return [["" if cell is None else str(cell) for cell in row] for row in rows], self.truth(
            inspected
        )

    def arranged(self, header, parts):
        (name, label), way = self.stress, self.pick(["column", "once", "label", "blocks", "beside"])
        if self.levels == [None]:
            return [header, *parts[None]]
        if way == "blocks":
            return [
                r
                for level, rows in parts.items()
                for r in ([label.format(level)], header, *rows, [])
            ]
        if way == "beside":
            depth, blank = max(map(len, parts.values())), [None] * len(header)
            top = [cell for level in parts for cell in (label.format(level), *blank[1:])]
            body = [
                [c for rows in parts.values() for c in (rows[at] if at < len(rows) else blank)]
                for at in range(depth)
            ]
            return [top, header * len(parts), *body] if len(header) > 1 else [top, *body]
        rows = [["Condition" if way == "label" else name, *header]]
        for level, own in parts.items():
            cell = label.format(level) if way == "label" else level
            rows += [[None if way == "once" and at else cell, *row] for at, row in enumerate(own)]
        return rows


def outcome(seed, path):
    writer = Writer(seed)
    rows, truth = writer.table()
    writer.pick([as_text, *WRITERS.values()])(path, rows)
    return rows, truth, attempt(path)[0]


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_the_same_rows_or_a_question(tmp_path, first):
    asked = 0
    for seed in range(first, first + 200):
        rows, truth, found = outcome(seed, tmp_path / "test")
        asked += isinstance(found, Question)
        assert isinstance(found, Question) or found == truth, (seed, rows)
    assert asked < 20  # A reader that always asked would pass the rest.
