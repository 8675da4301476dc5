"""Every chapter is whole in a plain viewer, and its text agrees with its stored outputs."""

import ast
import re
from functools import reduce
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter

import altlib as alt
from booklib import markup
from booklib.refresh import bibliography, faults

CHAPTERS = Path(__file__).parents[2] / "chapters"
each_chapter = pytest.mark.parametrize(
    "path", sorted(CHAPTERS.glob("*.ipynb")), ids=lambda path: path.stem
)
MYST = re.compile(
    r"""\{[\w:-]+\}`                    # a role
    | (?:```|:::)\ *\{                  # a directive
    | ^\([\w-]+\)=$                     # a target
    | \$\$\ *\([\w-]+\)                 # an equation's label
    | ^:\ | ^%\ | ^\+\+\+             # a definition, a comment, a break
    """,
    re.MULTILINE | re.VERBOSE,
)


def read(path):
    return nbformat.read(path, as_version=4)


def prose(path):
    if path.suffix == ".md":
        return path.read_text("utf-8")
    return "\n\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")


def is_broken(link, path):
    """Whether JupyterLab would fail to follow a link from this page."""
    name, _, fragment = link.partition("#")
    page = CHAPTERS / name if name else path
    if not page.is_file() or not fragment:
        return not page.is_file()
    if name == "api.md" and fragment.startswith("altlib."):
        names = fragment.split(".")[1:]
        return reduce(lambda owner, part: getattr(owner, part, None), names, alt) is None
    text = prose(page)
    headings = map(markup.anchor, re.findall(r"^#+ (.*)", text.replace("`", ""), re.MULTILINE))
    return fragment not in {*headings, *re.findall(r'<span id="(.*?)"', text)}


@each_chapter
def test_no_markdown_cell_holds_raw_myst(path):
    assert MYST.findall(prose(path)) == []


@pytest.mark.parametrize(
    "text",
    [
        "about {glue:text}`ratio` times",
        "```{dropdown} Solution",
        ":::{note}",
        "(lomax-em)=",
        "$$ (eq-score)",
        "Wald\n: The usual one.",
    ],
)
def test_raw_myst_is_noticed(text):
    assert MYST.search(text)


@each_chapter
def test_the_text_agrees_with_the_outputs(path):
    assert list(faults(read(path))) == []


@each_chapter
def test_no_check_can_stop_a_reader(path):
    for cell in read(path).cells:
        if cell.cell_type != "code":
            continue
        tree = ast.parse(cell.source)
        assert not any(isinstance(node, ast.Assert) for node in ast.walk(tree)), cell.source
        if "remove-cell" in cell.metadata.get("tags", []):
            for statement in map(ast.unparse, tree.body):
                assert statement.startswith(("with backstage():", "def ", "import ", "from "))


@each_chapter
def test_every_link_leads_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([^\s()]*(?:#|\.ipynb|\.md)[^\s()]*)\)", prose(path))
    assert links
    assert [link for link in links if is_broken(link, path)] == []


@pytest.mark.parametrize(
    "link", ["gone.ipynb", "#summary", "bibliography.md#nobody", "api.md#altlib.nothing"]
)
def test_a_broken_link_is_noticed(link):
    assert is_broken(link, CHAPTERS / "01_foundations.ipynb")


def test_the_bibliography_is_current():
    page = CHAPTERS / "bibliography.md"
    assert page.read_text("utf-8") == bibliography(page), "run `make execute`"


@each_chapter
@pytest.mark.filterwarnings("error:Your element with mimetype")
def test_nbconvert_shows_the_whole_text(path):
    html, _ = HTMLExporter(exclude_input=True).from_notebook_node(read(path))
    page = BeautifulSoup(html, "html.parser")
    cells = page.select(".jp-RenderedMarkdown")
    text, shown = prose(path), "\n".join(cell.get_text() for cell in cells)

    def found(selector):
        return [element for cell in cells for element in cell.select(selector)]

    digits = [match["digits"] for match in markup.numbers(text)]
    # The reader swaps this page's data, so its text alone must quote no result.
    assert bool(digits) == (path.stem != "08_your_own_test")
    assert [span.text for span in found("[data-quote]")] == digits
    captions = [span.text for span in found("[id^=fig-]:has(strong)")]
    assert captions == [f"Figure {n + 1}." for n in range(len(page.select(".jp-RenderedImage")))]
    assert len(found("details > summary + *")) == text.count("<details>")
    assert shown.count(r"\tag{") == len(markup.EQUATION.findall(text))
    words = re.sub(r"\$\$.*?\$\$|\$.*?\$", "", shown, flags=re.DOTALL)
    assert re.findall(r".*(?:\*\*\w|\]\(|<span|`).*", words) == []
