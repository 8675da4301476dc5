"""What the reader leaves out is harmless, or is warned of; and ordinary labels raise no alarm."""

from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill

import altlib.reading
from altlib.reading import Question
from tests.reading.corpus import attempt, parse, reachable


@pytest.fixture
def workbook(tmp_path):
    def save(sheets, fills=None, comments=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for cell, colour in (fills or {}).items():
            book.worksheets[0][cell].fill = PatternFill("solid", fgColor=colour)
        for cell, text in (comments or {}).items():
            book.worksheets[0][cell].comment = Comment(text, "lab")
        book.save(tmp_path / "test.xlsx")
        return tmp_path / "test.xlsx"

    return save


def test_a_legend_beside_the_table_is_not_a_status(workbook):
    rows = [["Hours"], [310, None, None, "survived"], [520], [745], [900], [900]]
    path = workbook({"Data": rows}, dict.fromkeys(["C2", "A5", "A6"], "FFFF00"))
    assert isinstance(attempt(path)[0], Question)
    assert reachable(path, parse("310 520 745 900+*2"))


def test_durations_of_whole_days_are_not_a_header(workbook):
    path = workbook({"Data": [["Life"], *([timedelta(hours=h)] for h in (300, 480, 750))]})
    assert attempt(path, time_unit="hours") == (parse("300 480 750"), [])


def test_a_sheet_of_one_unit_is_not_taken_for_notes(workbook):
    table = [["Hours", "Status"], [310, "F"], [520, "S"]]
    found = attempt(workbook({"60C": table, "90C": table, "120C": [[41, "F"]]}))[0]
    assert isinstance(found, Question) and "120C" in str(found)


def test_a_second_sheet_on_the_same_units_is_warned_of(workbook):
    data = [["SN", "Hours"], ["a", 910], ["b", 1403], ["c", 220], ["d", 371]]
    setup = [["SN", "Temp"], ["a", 85], ["b", 85], ["c", 125], ["d", 125]]
    assert "'Setup' seems to list" in attempt(workbook({"Data": data, "Setup": setup}))[1][0]


def test_a_comment_on_a_cell_is_warned_of_where_nothing_shows_survivors(workbook):
    path = workbook({"Data": [["Hours"], [412], [655], [1200]]}, comments={"A4": "abgebrochen"})
    assert "abgebrochen" in attempt(path)[1][0]
    assert attempt(path, ignore="abgebrochen") == (parse("412 655 1200"), [])


def test_survivors_told_of_in_comments_can_be_read(workbook):
    notes = dict.fromkeys(["A3", "A5"], "Still running")
    path = workbook({"Data": [["Hours"], [412], [2000], [655], [2000]]}, comments=notes)
    assert reachable(path, parse("412 655 2000+*2"))


def test_a_comment_beside_a_status_is_warned_of(workbook):
    rows = [["Hours", "Status"], [412, "F"], [655, "F"], [900, "S"]]
    path = workbook({"Data": rows}, comments={"A3": "fixture broke"})
    assert "ignore=['fixture broke']" in attempt(path)[1][0]
    assert attempt(path, ignore=["fixture broke"]) == (parse("412 655 900+"), [])


@pytest.mark.parametrize(
    "inspected, rows",
    [
        (True, "0-100 100-400 500+"),
        (100, "0-100 300-400 500+"),
        (np.array([50, 100, 250, 400]), "50-100 250-400 500+"),
        (False, "100 400 500+"),
    ],
)
@pytest.mark.parametrize(
    "table", [{"Status": list("FFS")}, {"On test": [3, 2, 1], "Failures": [1, 1, 0]}]
)
def test_checks_that_the_file_omits_can_be_given(table, inspected, rows):
    table = pd.DataFrame({"Hours": [100, 400, 500], **table})
    assert attempt(table, inspected=inspected) == (parse(rows), [])


@pytest.mark.parametrize("inspected", ["weekly", -24, [24, np.nan]])
def test_a_bad_schedule_of_checks_is_refused(inspected):
    with pytest.raises(ValueError, match="inspected must be"):
        attempt(pd.DataFrame({"Hours": [100, 400]}), inspected=inspected)


def test_colours_that_stand_for_levels_are_warned_of(workbook):
    rows = [["Hours", "Status"], [1310, "F"], [2500, "S"], [305, "F"], [], ["Yellow = 60 C"]]
    path = workbook({"Data": rows}, dict.fromkeys(["A2", "A3"], "FFFF00"))
    assert "not read as stresses" in attempt(path)[1][0]


def test_counts_in_a_status_are_given_no_codes():
    found = attempt(pd.DataFrame({"Hours": [150, 340, 900], "Status": ["F x2", "F", "S x40"]}))[0]
    assert "count column" in str(found) and not found.answers


def test_close_whole_numbers_are_not_taken_for_levels():
    table = pd.DataFrame({"Cycles": [168, 500, 1000], "In": [50, 50, 48], "Out": [50, 48, 45]})
    assert isinstance(attempt(table)[0], Question)


def test_the_advice_on_a_label_works():
    table = pd.DataFrame({"Hours": [120, 260, 900], "Status": list("FFS"), "Batch": [3, 1, 24]})
    assert "ignore=['Batch']" in attempt(table)[1][0]
    assert attempt(table, ignore=["Batch"]) == (parse("120 260 900+"), [])
    assert attempt(table, count="Batch") == (parse("120*3 260 900+*24"), [])


def test_lots_that_do_not_differ_are_seldom_warned_of():
    rng = np.random.default_rng(1)
    lots = {"Status": "F", "Lot": list("ABAB" * 3)}
    tables = (pd.DataFrame({"Hours": 900 * rng.weibull(2, 12), **lots}) for _ in range(100))
    assert sum(bool(attempt(table)[1]) for table in tables) <= 3


@pytest.mark.parametrize("name", ["Temp", "Qty", "No.", "Z", "Failures", "Last OK"])
@pytest.mark.parametrize("huge", ["1e999", "-1e999"])
def test_a_number_that_overflows_raises_no_warning_from_numpy(name, huge):
    table = pd.DataFrame({"Hours": [11, 23, 35, 47, 59], name: ["3", "3", "4", huge, huge]})
    assert not any("encountered" in message for message in attempt(table)[1])


def test_released_names_still_import():
    names = "LifeData choose_columns decimal_mark flag_meaning load_table read_numbers read_status"
    assert all(callable(getattr(altlib.reading, name)) for name in names.split())
