"""What only a workbook can hold: formats, styles, merged cells, sheets and comments."""

import datetime

import openpyxl
import pytest
import xlwt
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill

from altlib.reading import Question, read_life_data, workbooks
from tests.reading.corpus import attempt, parse, reachable
from tests.reading.writers import save_ods

LIVES = [["Unit", "Hours"], ["a", 233], ["b", 1000], ["c", 410], ["d", 587], ["e", 1000]]
ROWS = parse("233 410 587 1000+*2")
YELLOW = {"fill": PatternFill("solid", fgColor="FFFF00")}


@pytest.fixture
def save(tmp_path):
    """Save sheets of rows. ``cells`` gives attributes to the cells that its keys list."""

    def save_book(rows=None, cells=None, merge=(), sheets=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, content in (sheets or {"Data": rows}).items():
            sheet = book.create_sheet(name)
            for row in content:
                sheet.append(row)
        for places, attributes in (cells or {}).items():
            for place in places.split():
                for name, value in attributes.items():
                    setattr(sheet[place], name, value)
        for span in merge:
            sheet.merge_cells(span)
        book.save(tmp_path / "test.xlsx")
        return tmp_path / "test.xlsx"

    return save_book


@pytest.mark.parametrize(
    "code",
    ['0"+"', r"0\+", "0+", '">"0', '"> "#,##0', 'General"+"', '0.0" h+"', '0" (S)"', '0" susp"',
     '"≥"0_)', '[Red]0"+";-0', '0" (running)"', '0 "S"'],
)  # fmt: skip
def test_number_formats_mark_survivors(save, code):
    cells = {
        "B3 B6": {"number_format": code},
        "B2": {"number_format": '0.0" h"' if "h" in code else "0"},
    }
    assert attempt(save([["Unit", "Life (h)"], *LIVES[1:]], cells)) == (ROWS, [])


def test_a_conditional_number_format_marks_survivors(save):
    cells = {"B2 B3 B4 B5 B6": {"number_format": '[>=1000]0"+";0'}}
    assert attempt(save(LIVES, cells)) == (ROWS, [])


@pytest.mark.parametrize(
    "code",
    ["0.00E+00", "#,##0.0", '0 "h"', '0,"k"', "$#,##0", "_(* #,##0_);_(* (#,##0)", "+0;-0", "@"],
)
def test_other_number_formats_change_nothing(save, code):
    cells = {"B2 B3 B4 B5": {"number_format": code}}
    assert attempt(save(LIVES[:5], cells)) == (parse("233 410 587 1000"), [])


def test_percentages_are_read_as_shown(save):
    path = save([["RH", "Hours"], [0.85, 10], [0.575, 20]], {"A2 A3": {"number_format": "0%"}})
    assert read_life_data(path).stress.tolist() == [85, 57.5]


@pytest.mark.parametrize(
    ("legend", "style"),
    [
        ("Yellow = suspended", YELLOW),
        ("Shaded cells had not failed", YELLOW),
        ("Times in bold are run-outs", {"font": Font(bold=True)}),
        ("Red: still running; black: failed", {"font": Font(color="FF0000")}),
        ("italics = survivor", {"font": Font(italic=True)}),
    ],
)
@pytest.mark.parametrize("places", ["B3 B6", "A3 A6", "A3 B3 A6 B6"])
def test_a_legend_explains_a_style(save, legend, style, places):
    assert attempt(save([*LIVES, [], [legend]], {places: style})) == (ROWS, [])


@pytest.mark.parametrize("legend", [None, "Yellow: see the report", "Green = still running"])
def test_an_unexplained_style_is_asked_about(save, legend):
    path = save([*LIVES, [], [legend]], {"B3 B6": YELLOW})
    assert "yellow fill" in str(attempt(path)[0])
    assert reachable(path, ROWS)


def test_a_style_may_mark_the_failures(save):
    path = save([*LIVES, [], ["Yellow = failed"]], {"B2 B4 B5": YELLOW})
    assert isinstance(attempt(path)[0], Question)
    assert reachable(path, ROWS)


def test_stripes_and_styles_beside_a_status_are_harmless(save):
    striped = save([["Hours"], *([t] for t in range(10, 70, 10))], {"A2 A4 A6": YELLOW})
    assert attempt(striped) == (parse("10 20 30 40 50 60"), [])
    rows = [["Hours", "Status"], [10, "F"], [20, "F"], [30, "S"]]
    assert attempt(save(rows, {"A2": YELLOW})) == (parse("10 20 30+"), [])
    found, warned = attempt(save(rows, {"A2": {"font": Font(strike=True)}}))
    assert found == parse("10 20 30+") and "skip_rows=[2]" in warned[0]


def test_a_comment_on_a_cell_is_a_note(save):
    path = save(LIVES, {"B3 B6": {"comment": Comment("still running", "")}})
    assert "still running" in str(attempt(path)[0])


def test_merged_cells_and_headers(save):
    rows = [
        ["Temp", "RH", "Hours", "Status"],
        [85, 85, 10, "F"],
        [None, None, 20],
        [99, 60, 30, "S"],
    ]
    path = save(rows, merge=["A2:A3", "B2:B3", "D2:D3"])
    assert attempt(path) == (parse("10@85/85 20@85/85 30+@99/60"), [])
    rows = [["Unit", "Life (h)"], [None, "85 °C", "105 °C"], [1, 900, 300], [2, "1000+", 400]]
    path = save(rows, merge=["A1:A2", "B1:C1"])
    assert attempt(path) == (parse("@85 900 1000+ @105 300 400"), [])
    assert read_life_data(path).reading.time_unit == "hours"


def test_dates_and_durations(save):
    day = datetime.datetime(2024, 1, 1)
    rows = [["Start", "End", "Status"], [day, day.replace(month=3), "F"]]
    assert attempt(save(rows)) == (parse("60"), [])
    path = save([["Run time"], [datetime.timedelta(hours=30.5)], [datetime.timedelta(hours=2)]])
    assert reachable(path, parse("30.5 2"))


HOT, COLD = (
    [["Hours", "Status"], [300, "F"], [400, "F"]],
    [["Hours", "Status"], [900, "F"], [999, "S"]],
)
BOTH = parse("@85 900 999+ @105 300 400")


@pytest.mark.parametrize(
    "sheets",
    [
        {"85 °C": COLD, "105 °C": HOT},
        {"Read me": [["Lot", 42], ["Operator", "JD"]], "Oven_85C": COLD, "Oven_105C": HOT},
        {"A": [["Temperature:", 85], *COLD], "B": [["Temperature:", 105], [], *HOT]},
        {"85C": COLD, "105C": [["Status", "Time (h)"], ["F", 300], ["F", 400]]},
    ],
)
def test_a_sheet_for_each_stress(save, sheets):
    assert attempt(save(sheets=sheets)) == (BOTH, [])


def test_sheets_in_doubt(save):
    path = save(sheets={"85": COLD, "105": HOT})
    assert "sheet=['85', '105']" in str(attempt(path)[0]) and reachable(path, BOTH)
    path = save(sheets={"85C": COLD, "105C": HOT, "Fit": [["Hours", "Reliability"], [100, 0.9]]})
    assert "sheet=['85C', '105C']" in str(attempt(path)[0]) and reachable(path, BOTH)
    assert attempt(path, sheet="85C") == (parse("900 999+"), [])
    path = save(sheets={"Use": COLD, "Hot": HOT})
    assert reachable(path, parse("@Use 900 999+ @Hot 300 400"))


def test_a_row_is_named_with_its_sheet(save):
    path = save(sheets={"85C": COLD, "105C": [*HOT[:2], ["lost", "F"], HOT[2]]})
    assert "skip_rows=['105C!3']" in str(attempt(path)[0]) and reachable(path, BOTH)


def test_failures_and_suspensions_on_sheets_of_their_own(save):
    path = save(sheets={"Failures": [["Hours"], [10], [20]], "Suspensions": [["Hours"], [30]]})
    assert attempt(path) == (parse("10 20 30+"), [])


def test_empty_formatted_cells_are_never_parsed(save, monkeypatch):
    far = " ".join(f"XFD{row} C{row + 1000}" for row in range(1, 500))
    path, parsed = save(LIVES, {far: YELLOW}), []
    original = workbooks.from_cells
    monkeypatch.setattr(
        workbooks,
        "from_cells",
        lambda name, cells, *rest: original(name, parsed.extend(cells) or parsed, *rest),
    )
    assert len(read_life_data(path, until=1000)) == 5
    assert len(parsed) == 12


def test_formats_styles_and_merged_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for place, name in enumerate(["RH", "Hours"]):
        sheet.write(0, place, name)
    sheet.write_merge(1, 2, 0, 0, 0.85, xlwt.easyxf(num_format_str="0%"))
    sheet.write(1, 1, 410)
    sheet.write(2, 1, 1000, xlwt.easyxf(num_format_str='0"+"'))
    book.save(tmp_path / "test.xls")
    assert attempt(tmp_path / "test.xls") == (parse("@85 410 1000+"), [])
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cell in enumerate(["Yellow: still running", "Hours", 410]):
        sheet.write(row, 0, cell)
    sheet.write(3, 0, 1000, xlwt.easyxf("pattern: pattern solid, fore_colour yellow"))
    book.save(tmp_path / "test.xls")
    assert attempt(tmp_path / "test.xls") == (parse("410 1000+"), [])


def test_formats_repeats_and_merged_cells_in_ods(tmp_path):
    def cell(text, attributes=""):
        return f"<t:table-cell {attributes}><x:p>{text}</x:p></t:table-cell>"

    humidity = 'o:value-type="percentage" o:value="0.85" t:number-rows-spanned="3"'
    save_ods(
        tmp_path / "test.ods",
        '<t:table t:name="Data">'
        f"<t:table-row>{cell('RH')}{cell('Hours')}</t:table-row>"
        f"<t:table-row>{cell('85%', humidity)}"
        f"{cell('410,5', 'o:value=' + repr('410.5'))}</t:table-row>"
        '<t:table-row t:number-rows-repeated="2"><t:covered-table-cell/>'
        f"{cell('1.000+', 'o:value=' + repr('1000'))}</t:table-row>"
        '<t:table-row t:number-rows-repeated="1048570">'
        '<t:table-cell t:number-columns-repeated="16384"/></t:table-row></t:table>',
    )
    assert attempt(tmp_path / "test.ods") == (parse("@85 410.5 1000+*2"), [])
