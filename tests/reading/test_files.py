"""Files as engineers type them: each gives its true rows, or a question that leads to them."""

import json
import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import altlib as alt
from altlib.reading import Question, read_life_data
from tests.reading.corpus import attempt, cases, key, reachable, rows_of
from tests.reading.writers import WRITERS, cells_of

FOLDER = Path(__file__).parent / "files"
FILES = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))
CASES = list(cases())


def true_rows(right):
    stresses = right.get("stresses") or ([right["stress"]] if "stress" in right else [])
    rows = Counter()
    for at, time in enumerate(right["time"]):
        since, mode = (right[name][at] if name in right else None for name in ("since", "mode"))
        levels = [values[at] for values in stresses]
        rows[key(time, right["failed"][at], since, 0, levels, mode)] += right["count"][at]
    return rows


def gist(found):
    """A result without its letter case or the wording of its question."""
    return "asks" if isinstance(found, Question) else {repr(k).lower(): n for k, n in found.items()}


@pytest.mark.parametrize("entry", FILES, ids=lambda entry: entry["file"])
def test_whole_files(entry):
    path = FOLDER / entry["file"]
    found, warned = attempt(path)
    if isinstance(found, Question):
        assert entry["may_ask"] and entry["may_ask"] in str(found)
        assert entry["right"] is None or reachable(path, true_rows(entry["right"]))
        assert all(isinstance(attempt(path, **answer)[0], Counter) for _, answer in found.answers)
    else:
        assert (found, warned) == (true_rows(entry["right"]), [])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_other_headers_orders_and_wording(case, tmp_path):
    path = tmp_path / "test.csv"
    path.write_text(case.text, encoding="utf-8")
    found, warned = attempt(path)
    if case.question:
        assert isinstance(found, Question) and case.question in str(found)
        assert reachable(path, case.rows, case.blanks)
    else:
        assert found == case.rows
        assert case.warning in " ".join(warned) if case.warning else not warned


@pytest.mark.parametrize("way", WRITERS)
def test_the_way_of_saving_changes_nothing(way, tmp_path):
    texts = [path.read_text(encoding="utf-8") for path in sorted(FOLDER.glob("*.csv"))]
    texts += [case.text for case in CASES[list(WRITERS).index(way) :: len(WRITERS)]]
    if way in ("capitals", "lower case"):  # Only their case divides the words of "RunHrs".
        texts = [text for text in texts if not re.search(r"[a-z][A-Z][a-z]", text)]
    for text in filter(cells_of, texts):
        (tmp_path / "plain").write_text(text, encoding="utf-8")
        WRITERS[way](tmp_path / "other", cells_of(text))
        assert gist(attempt(tmp_path / "other")[0]) == gist(attempt(tmp_path / "plain")[0]), text


def test_the_reading_tells_what_was_found():
    reading = read_life_data(FOLDER / "regulator_ovens.csv").reading
    assert reading.roles == {"Hours": "time", "Status": "status", "Oven": "stress", "Qty": "count"}
    assert reading.left_out == {"'Voltage'": "held at 12"}
    assert (reading.time_unit, reading.stress_unit) == ("hours", None)
    assert reading.remarks == ("'Oven' is a stress by its few set levels",)
    reading = read_life_data(FOLDER / "temp_humidity.csv").reading
    assert reading.stress_units == {"Temp": "°C", "RH": "%"} and reading.stress_unit is None
    assert "Units:    time in hours; Temp in °C; RH in %" in str(reading)
    assert "°F in 'Temperature' converted to °C" in repr(
        read_life_data(FOLDER / "adhesive_two_labs.csv").reading
    )


def test_stresses_take_the_names_given():
    names = {"humidity": "RH (%)", "temperature": "Temp (°C)"}
    data = read_life_data(FOLDER / "temp_humidity.csv", stress=names)
    assert list(data.stress) == list(data.reading.stress_units) == ["humidity", "temperature"]
    assert set(data.stress["humidity"]) == {60, 85}


def test_every_column_of_life_data_survives_a_round_trip():
    stress = {"voltage": [3, 3, 5, 5], "stroke": [50, 60, 50, 60], "method": ["old", "new"] * 2}
    data = alt.LifeData(
        [10, 20, 30, 40], [1, 1, 1, 0], [1, 2, 1, 9], stress,
        since=[0, None, 25, None], entry=[0, 5, 20, 0], mode=["a", None, "b", None],
    )  # fmt: skip
    pd.testing.assert_frame_equal(read_life_data(data.to_frame()).to_frame(), data.to_frame())


def test_advice_in_a_warning_works_and_answers_accumulate():
    table = pd.DataFrame(
        {"Hours": [1, 2, 3, 4], "Status": "F", "Temp": [85, 85, 99, 99], "Maker": list("abab")}
    )
    with pytest.warns(
        alt.InferenceWarning, match=r"ignore=\['Maker'\].*stress=\['Temp', 'Maker'\]"
    ):
        read_life_data(table)
    assert attempt(table, ignore=["Maker"]) == (
        rows_of(alt.LifeData([1, 2, 3, 4], stress=table.Temp)),
        [],
    )
    assert list(read_life_data(table, stress=["Temp", "Maker"]).stress) == ["Temp", "Maker"]
    with pytest.raises(Question, match=r"ignore=\['Maker', 'Weight'\]"):
        read_life_data(table.assign(Weight=[1, 3, 1, 1]), ignore="Maker")


def test_on_test_adds_the_survivors_at_each_stress():
    table = pd.DataFrame({"Hours": [1, 2, 3], "Temp": [85, 99, 99]})
    data = read_life_data(table, on_test={85: 5, 99: 4}, until=10)
    assert data.count[~data.failed].tolist() == [4, 2] and data.stress[~data.failed].tolist() == [
        85,
        99,
    ]
    for keywords, message in [
        ({"on_test": 1}, "2 are listed"),
        ({"on_test": {85: 5}}, "no number for the stress 99"),
        ({"on_test": 5}, "7 units are not listed; pass until="),
        ({"on_test": ...}, "on_test must be a number"),
        ({"on_test": 5, "until": "soon"}, "until must be"),
        ({"roles": {"Hours": "age"}}, "'age' is not a role"),
        ({"time_unit": "moons"}, "time_unit must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_life_data(table, **keywords)
