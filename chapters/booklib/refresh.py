"""Bring a notebook's text into line with its outputs, and say what cannot be."""

import copy
import re
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from booklib import markup
from booklib.prose import DOUBTED, QUOTED

# What each of the built book's tags folds in JupyterLab, which ignores tags.
FOLDS = {
    "hide-input": {"source_hidden": True},
    "hide-cell": {"source_hidden": True, "outputs_hidden": True},
    "remove-cell": {"source_hidden": True},
}


def refreshed(notebook: NotebookNode) -> NotebookNode:
    """A copy with current digits, figure and equation numbers, and folds."""
    notebook = copy.deepcopy(notebook)
    numbers, labels = dict(_quoted(notebook)), _labels(notebook)

    def number(match: re.Match[str]) -> str:
        name = match["name"] or match["new"]
        return f'<span data-quote="{name}">{numbers[name]}</span>' if name in numbers else match[0]

    def caption(match: re.Match[str]) -> str:
        name = match["name"]
        return f'<span id="{name}">**Figure {labels[name]}.**</span> {match["text"]}'

    def equation(match: re.Match[str]) -> str:
        name = match["name"]
        return f'<span id="{name}"></span>\n\n$$\n{match["tex"]}\n\\tag{{{labels[name]}}}\n$$'

    def reference(match: re.Match[str]) -> str:
        if (name := match["name"]) not in labels:
            return match[0]
        text = f"Figure {labels[name]}" if name.startswith("fig-") else f"({labels[name]})"
        return f"[{text}](#{name})"

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = markup.in_prose(markup.NUMBER, number, cell.source)
            text = markup.EQUATION.sub(equation, markup.CAPTION.sub(caption, text))
            cell.source = markup.REFERENCE.sub(reference, text)
        else:
            _fold(cell)
    return notebook


def faults(notebook: NotebookNode) -> Iterator[str]:
    """Every way in which the text and the stored outputs disagree."""
    quoted = _quoted(notebook)
    numbers, labels = dict(quoted), _labels(notebook)
    text = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for name in sorted({name for name, digits in quoted if digits != numbers[name]}):
        yield f"{name} is quoted twice, with different values"
    for match in markup.numbers(text):
        name = match["name"] or match["new"]
        if name not in numbers:
            yield f"no cell quotes {name}"
        elif match["digits"] != numbers[name]:
            yield f"{name} is stale: the text has {match['digits']}, and the code {numbers[name]}"
    names = re.findall(r'<span id="((?:fig|eq)-[\w-]+)"', text)
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield f"{name} names two things"
    for name in sorted({*names, *markup.REFERENCE.findall(text)} - set(labels)):
        yield f"{name} is neither a caption that opens its cell nor an equation"
    pairs = zip(notebook.cells, refreshed(notebook).cells, strict=True)
    for index, (cell, fresh) in enumerate(pairs):
        where = f"cell {index + 1}"
        if cell != fresh:
            yield f"{where} is out of date: run `make execute`"
        for output in cell.get("outputs", []):
            for doubt in output.get("data", {}).get(DOUBTED, {}).get("claims", []):
                yield f"{where} has a false claim: {doubt}"
        after = notebook.cells[index + 1].source if index + 1 < len(notebook.cells) else ""
        if _draws(cell) != bool(markup.CAPTION.match(after)):
            yield f"{where}: every figure, and nothing else, must be followed by a caption"
        if _draws(cell) and not cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
            yield f"{where} has a figure with no alt text"


def bibliography(page: Path) -> str:
    """The bibliography page, with the works of references.bib written out for Jupyter."""
    from pybtex.database import parse_file
    from pybtex.style.formatting.plain import Style

    works = Style().format_bibliography(parse_file(page.with_name("references.bib")))
    lines = [f'- <span id="{work.key}"></span>{work.text.render_as("text")}\n' for work in works]
    return markup.WORKS.sub(lambda _: "\n" + "".join(lines), page.read_text("utf-8"))


def _quoted(notebook: NotebookNode) -> list[tuple[str, str]]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [pair for output in outputs for pair in output.get("data", {}).get(QUOTED, {}).items()]


def _labels(notebook: NotebookNode) -> dict[str, int]:
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    labels: dict[str, int] = {}
    for pattern in (markup.CAPTION, markup.EQUATION):
        names = [match["name"] for text in texts for match in pattern.finditer(text)]
        labels |= {name: number for number, name in enumerate(names, start=1)}
    return labels


def _draws(cell: NotebookNode) -> bool:
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))


def _fold(cell: NotebookNode) -> None:
    for key in ("jupyter", "collapsed"):
        cell.metadata.pop(key, None)
    for tag in FOLDS.keys() & set(cell.metadata.get("tags", [])):
        cell.metadata["jupyter"] = dict(FOLDS[tag])
        if not cell.outputs:  # a folded output leaves a bar, even if there is nothing under it
            cell.metadata["jupyter"].pop("outputs_hidden", None)
    if cell.metadata.get("jupyter", {}).get("outputs_hidden"):
        cell.metadata["collapsed"] = True  # the older name, which JupyterLab adds on saving
