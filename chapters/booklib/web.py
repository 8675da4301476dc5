"""A Sphinx extension that turns the chapters' plain Markdown into MyST as the book is built."""

import re
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from booklib import markup
from booklib.prose import QUOTED

_FOLD = re.compile(r"<details>\s*<summary>(?P<title>.+?)</summary>(?P<body>.+?)</details>", re.S)
_ASIDE = re.compile(r"^> \*\*(?P<title>[^*\n]+)\.\*\*(?P<body>.*(?:\n>.*)*)", re.MULTILINE)
_LIBRARY = re.compile(r"\]\(api\.md#(?=altlib\b)")


def as_myst(text: str) -> str:
    """Markdown with Sphinx's own equations, citations, links to the library and boxes."""

    def citation(match: re.Match[str]) -> str:
        return f"{{cite:{'t' if match['text'].endswith(')') else 'alp'}}}`{match['key']}`"

    def reference(match: re.Match[str]) -> str:
        return f"{{eq}}`{match['name']}`" if match["name"].startswith("eq-") else match[0]

    def aside(match: re.Match[str]) -> str:
        kind = "note" if match["title"] == "Note" else "warning"
        body = re.sub(r"^> ?", "", match["body"].strip(), flags=re.MULTILINE)
        return f":::{{admonition}} {match['title']}\n:class: {kind}\n\n{body}\n:::"

    text = markup.EQUATION.sub(r"$$\n\g<tex>\n$$ (\g<name>)", text)
    text = markup.in_prose(markup.CITATION, citation, markup.REFERENCE.sub(reference, text))
    text = _ASIDE.sub(aside, _LIBRARY.sub("](#", text))
    return _FOLD.sub(r"::::{dropdown} \g<title>\n\g<body>\n::::", text)


def for_the_web(notebook: NotebookNode) -> NotebookNode:
    """Give each caption to its figure, and leave folding to the tags."""
    for before, cell in zip([None, *notebook.cells], notebook.cells, strict=False):
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if QUOTED not in out.get("data", {})]
            continue
        if before is not None and (match := markup.CAPTION.match(cell.source)):
            caption = re.sub(r"<span id=.*?>(.*?)</span>", r"\1", match[0], count=1)
            figure = {"name": match["name"], "caption": as_myst(caption)}
            before.metadata.setdefault("mystnb", {})["figure"] = figure
            cell.source = cell.source[match.end() :]
        cell.source = as_myst(cell.source)
    return notebook


def _translate(app: Sphinx, name: str, source: list[str]) -> None:
    if str(app.env.doc2path(name)).endswith(".ipynb"):
        source[0] = nbformat.writes(for_the_web(nbformat.reads(source[0], as_version=4)))
    elif name.endswith("bibliography"):
        source[0] = markup.WORKS.sub("\n```{bibliography}\n:all:\n```\n", source[0])
    else:
        source[0] = _LIBRARY.sub("](#", source[0])


def setup(app: Sphinx) -> dict[str, Any]:
    """Sphinx's entry point."""
    app.connect("source-read", _translate)
    return {"parallel_read_safe": True}
