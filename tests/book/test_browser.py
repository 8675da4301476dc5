"""The built pages, and the chapters in JupyterLab, as a reader's browser shows them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from sphinx_external_toc.parsing import parse_toc_yaml

from booklib import markup
from tests.book.browser import CHROMIUM, chromium, faults, served
from tests.book.lab import jupyterlab, open_notebook

pytestmark = pytest.mark.browser

ROOT = Path(__file__).parents[2]
PAGES = [*parse_toc_yaml(ROOT / "_toc.yml"), "genindex", "search"]
NOTEBOOKS = sorted(path.stem for path in ROOT.glob("chapters/*.ipynb"))
BROKEN_PAGE = r"""
# Broken

$\nosuchmacro$, {doc}`nowhere` and [nothing](#nothing).

<img src="lost.png">
<img src="OTHER_SITE/picture.png">
<a href="gone.html">gone</a> <a href="#no-anchor">adrift</a>
<span class="math tex2jax_ignore">unrendered</span>
<div style="overflow: hidden"><p style="width: 500px">too wide for a phone</p></div>
<div style="overflow: hidden; white-space: nowrap">LONG_LINE</div>
<div style="overflow: auto"><p style="width: 3000px">scrolls</p></div>
<p>$$ x^2</p>
"""
LAB_CELLS = """() => [...document.querySelectorAll(".jp-Notebook .jp-Cell")].map((cell) => {
  const text = cell.querySelector(".jp-RenderedMarkdown")?.cloneNode(true);
  const formulas = [...(text?.querySelectorAll("mjx-container") ?? [])];
  formulas.forEach((formula) => formula.remove());
  const folded = Boolean(cell.querySelector(".jp-InputPlaceholder"));
  return { folded, formulas: formulas.length, words: text?.textContent };
})"""


def build(source, output):
    """A fresh build's pages and warnings."""
    command = [Path(sys.executable).with_name("jupyter-book"), "build", source, "--nitpick", "-q"]
    run = subprocess.run([*command, "--path-output", output], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return output / "_build" / "html", re.findall(r".*(?:WARNING|ERROR).*", run.stderr)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("neither chromium nor chromium-browser is on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(ROOT, tmp_path_factory.mktemp("book"))


@pytest.fixture(scope="module")
def book(built):
    pages, _ = built
    with served(pages) as site:
        yield site


@pytest.fixture(scope="module")
def lab_server(tmp_path_factory):
    # A copy, since JupyterLab saves what it opens.
    folder = shutil.copytree(ROOT / "chapters", tmp_path_factory.mktemp("lab") / "chapters")
    with jupyterlab(folder) as address:
        yield address


@pytest.fixture
def lab(browser, lab_server):
    with browser.new_context() as context:
        yield lambda name: open_notebook(
            context.new_page(), lab_server(f"{name}.ipynb"), len(chapter(name)[0])
        )


def chapter(name):
    cells = nbformat.read(ROOT / f"chapters/{name}.ipynb", as_version=4).cells
    return cells, "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def test_every_reference_resolves(built):
    _, warnings = built
    assert warnings == []


@pytest.mark.parametrize("page", PAGES)
def test_page_has_no_faults(browser, book, page):
    assert faults(browser, book, f"{page}.html") == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_built_chapter_keeps_what_its_notebook_has(book, name):
    cells, text = chapter(name)
    page = BeautifulSoup((book.folder / f"chapters/{name}.html").read_bytes(), "html.parser")
    digits = [match["digits"] for match in markup.numbers(text)]
    assert [span.text for span in page.select("[data-quote]")] == digits
    alts = [cell.metadata.mystnb.image.alt for cell in cells if "mystnb" in cell.metadata]
    assert [image["alt"] for image in page.select("figure img")] == alts
    for number, caption in enumerate(page.select("figcaption"), start=1):
        assert caption.text.strip().startswith(f"Figure {number}. ")
    numbers = [span.text.strip("()#") for span in page.select(".eqno")]
    assert numbers == re.findall(r"\\tag\{(\d+)\}", text)
    assert len(page.select("details.sd-dropdown")) == text.count("<details>")
    assert len(page.select("article a[href^='bibliography.html#']")) == text.count(
        "(bibliography.md#"
    )
    assert len(page.select("article a[href^='api.html#']")) == text.count("(api.md#")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_is_whole_in_jupyterlab(lab, name):
    cells, text = chapter(name)
    tab = lab(name)
    shown = tab.evaluate(LAB_CELLS)
    for cell, seen in zip(cells, shown, strict=True):
        tags = set(cell.metadata.get("tags", []))
        assert seen["folded"] == bool(tags & {"hide-input", "hide-cell", "remove-cell"})
        if cell.cell_type == "markdown":
            assert all(match["digits"] in seen["words"] for match in markup.numbers(cell.source))
            assert re.findall(r".*(?:[$`]|\*\*|\]\(|<span|\{\{).*", seen["words"]) == []
            assert seen["formulas"] == len(re.findall(r"\$\$.+?\$\$|\$.+?\$", cell.source, re.S))
    expect(tab.locator("mjx-merror")).to_have_count(0)
    expect(tab.locator("mjx-labels")).to_have_count(text.count(r"\tag{"))
    expect(tab.locator(".jp-MarkdownCell details")).to_have_count(text.count("<details>"))


def test_links_lead_to_their_targets_in_jupyterlab(lab):
    tab = lab("01_foundations")
    for link, target in [
        ("a[href='#fig-foundations-boundary']", "[data-jupyter-id=fig-foundations-boundary]"),
        ("a[href='#eq-foundations-weibull'] >> nth=0", "p:has(> [data-jupyter-id$=weibull]) + p"),
        ("a[href*='01a_methods'][href$='#Kaplan-Meier']", "h2[data-jupyter-id=Kaplan-Meier]"),
    ]:
        tab.locator(link).click()
        expect(tab.locator(target)).to_be_in_viewport(timeout=60_000)


def test_a_broken_page_shows_every_kind_of_fault(browser, tmp_path):
    for name in ("_config.yml", "chapters/references.bib", "chapters/_static/book.css"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "chapters/booklib", tmp_path / "chapters/booklib")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: broken\n")
    with served(tmp_path) as other:
        text = BROKEN_PAGE.replace("OTHER_SITE", other.url).replace("LONG_LINE", "long " * 200)
        (tmp_path / "broken.md").write_text(text)
        pages, warnings = build(tmp_path, tmp_path)
        with served(pages) as site:
            found = "\n".join(faults(browser, site, "broken.html"))

    assert any("nothing" in warning for warning in warnings)
    for fault in [
        r"formula error: Undefined control sequence \nosuchmacro",
        "formula not rendered: unrendered",
        "broken reference: nowhere",
        "raw markup: $$",
        f"broken image: {site.url}/lost.png",
        f"missing file: {site.url}/lost.png",
        f"outside request: {other.url}/picture.png",
        f"broken link: {site.url}/gone.html",
        f"broken link: {site.url}/broken.html#no-anchor",
        "cut off at 375px: <p> too wide for a phone",
        "cut off at 1366px: <div> long long",
    ]:
        assert fault in found
    assert "1366px: <p> too wide" not in found
    assert "scrolls" not in found
