"""One table, saved in the ways that people and programs save it."""

import csv
import io
import re
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

ODS = (
    '<document-content xmlns="urn:oasis:names:tc:opendocument:xmlns:office:1.0"'
    ' xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0"'
    ' xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"'
    ' xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0"'
    ' xmlns:f="urn:oasis:names:tc:opendocument:xmlns:xsl-fo-compatible:1.0"'
    ' xmlns:x="urn:oasis:names:tc:opendocument:xmlns:text:1.0">'
    "<automatic-styles>{}</automatic-styles><body><spreadsheet>{}</spreadsheet></body>"
    "</document-content>"
)


def cells_of(text):
    """The cells of comma-separated text, or ``None`` if it is written in another way."""
    if re.search(r'[;|\t]|  |(^|,)"(,|$)', text, re.M) or text.count(",") < 2:
        return None
    return list(csv.reader(io.StringIO(text)))


def typed(cell):
    """A cell as a spreadsheet would store it."""
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell or None


def as_text(path, rows, delimiter=",", encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, **dialect).writerows(rows)


def as_padded(path, rows):
    width = max(map(len, rows)) + 1
    as_text(
        path, [row + [""] * (width - len(row)) for row in [*rows, [], []]], encoding="utf-8-sig"
    )


def as_european(path, rows):
    as_text(path, [[re.sub(r"^(\d+)\.(\d\d?)$", r"\1,\2", c) for c in row] for row in rows], ";")


def as_xlsx(path, rows, margin=0):
    book = openpyxl.Workbook()
    for row in [[]] * margin + rows:
        book.active.append([None] * margin + list(map(typed, row)))
    book.save(path)


def as_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            sheet.write(down, across, typed(cell))
    book.save(path)


def as_ods(path, rows):
    def cell(text):
        number = f' o:value-type="float" o:value="{text}"' * isinstance(typed(text), float)
        return f"<t:table-cell{number}><x:p>{escape(text)}</x:p></t:table-cell>"

    body = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
    save_ods(path, f'<t:table t:name="Data">{body}</t:table>')


def save_ods(path, tables, styles=""):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", ODS.format(styles, tables))


TITLE = [["Life test results, phase 2"], []]
DETAILS = [["Exported", "2024-05-02 14:03"], ["Operator", "J. Doe"], ["Version", "3"], []]
WRITERS = {
    "padded": as_padded,
    "semicolons": as_european,
    "tabs in UTF-16": lambda path, rows: as_text(path, rows, "\t", "utf-16"),
    "quoted": lambda path, rows: as_text(path, rows, quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "capitals": lambda path, rows: as_text(path, [[c.upper() for c in row] for row in rows]),
    "lower case": lambda path, rows: as_text(path, [[c.lower() for c in row] for row in rows]),
    "title": lambda path, rows: as_text(path, TITLE + rows),
    "close title": lambda path, rows: as_text(path, [["Endurance test data"], *rows]),
    "details": lambda path, rows: as_text(path, DETAILS + rows),
    "xlsx": as_xlsx,
    "xlsx with margins": lambda path, rows: as_xlsx(path, TITLE + rows, 2),
    "xls": as_xls,
    "ods": as_ods,
}
