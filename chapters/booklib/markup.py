"""The few patterns of plain Markdown that mean something to the book's tools."""

import re
from collections.abc import Callable

#: <span data-quote="name">digits</span>, or {{name}} before its first refresh.
NUMBER = re.compile(
    r'<span data-quote="(?P<name>\w+)">(?P<digits>[^<]*)</span>|\{\{(?P<new>\w+)\}\}'
)
#: The paragraph that opens the cell after a figure.
CAPTION = re.compile(
    r'\A<span id="(?P<name>fig-[\w-]+)">\*\*Figure ?\d*\.\*\*</span>\s(?P<text>.+?)(?=\n\n|\Z)',
    re.DOTALL,
)
#: An anchor, and then a displayed formula.
EQUATION = re.compile(
    r'<span id="(?P<name>eq-[\w-]+)"></span>\s+\$\$\s*(?P<tex>.+?)\s*(?:\\tag\{\d*\}\s*)?\$\$',
    re.DOTALL,
)
#: A link to a figure or an equation of the same chapter.
REFERENCE = re.compile(r"\[[^\[\]]*\]\(#(?P<name>(?:fig|eq)-[\w-]+)\)")
CITATION = re.compile(r"\[(?P<text>[^\[\]]+\d{4}\)?)\]\(bibliography\.md#(?P<key>\w+)\)")
#: The part of bibliography.md that is written from references.bib.
WORKS = re.compile(r"(?<=<!-- from references\.bib -->\n).*", re.DOTALL)

_VERBATIM = re.compile(r"(```.*?```|`[^`]*`|\$\$.*?\$\$|(?<!\\)\$[^$]*\$)", re.DOTALL)


def in_prose(pattern: re.Pattern[str], replace: Callable[[re.Match[str]], str], text: str) -> str:
    """Substitute everywhere but in code and formulas."""
    parts = _VERBATIM.split(text)
    parts[::2] = [pattern.sub(replace, part) for part in parts[::2]]
    return "".join(parts)


def numbers(text: str) -> list[re.Match[str]]:
    """The numbers that a text quotes."""
    return [match for part in _VERBATIM.split(text)[::2] for match in NUMBER.finditer(part)]


def anchor(heading: str) -> str:
    """The name by which Jupyter links to a heading."""
    return heading.replace(" ", "-")
