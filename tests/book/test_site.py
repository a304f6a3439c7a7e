import re

import nbformat
import pytest
from bs4 import BeautifulSoup

from ruinlib.book import chapters


def numbered(prefix, count):
    return [f"{prefix}-{position}" for position in range(1, count + 1)]


TABLES = [
    *numbered("le-table-5", 19),
    *numbered("lepage-table-2", 4),
    *numbered("touazi-table", 2),
    "benouaret-table-1",
]
FIGURES = [
    *numbered("le-figure-1", 7),
    "le-figure-3-1",
    *numbered("le-figure-4", 4),
    *numbered("le-figure-5", 2),
    *numbered("zirihi-figure", 3),
    *numbered("lepage-figure-2", 5),
    "lepage-figure-4-1",
    *numbered("touazi-figure", 6),
    *numbered("benouaret-figure", 2),
]


@pytest.fixture(scope="module")
def pages(site):
    paths = sorted(site.glob("chapters/**/*.html"))
    return {path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser") for path in paths}


def test_all_26_tables_and_31_figures_of_the_papers_are_there(pages):
    found = [element for page in pages.values() for element in page.select("table[id], figure[id]")]
    of_papers = {
        element["id"]: element
        for element in found
        if re.fullmatch(r"\w+-(table|figure)[-\d]+", element["id"])
    }
    assert (len(TABLES), len(FIGURES)) == (26, 31)
    assert sorted(of_papers) == sorted(TABLES + FIGURES)
    for label, element in of_papers.items():
        assert re.match(r"(Table|Figure) \d+\.\d+", element.select_one(".caption-number").text), label
        assert "Skipped" not in element.text, label
        assert element.select("td" if label in TABLES else "img"), label


def test_every_image_is_described(pages):
    images = [image for page in pages.values() for image in page.select("article img")]
    assert len(images) >= len(FIGURES)
    assert [image["src"] for image in images if len(image.get("alt", "").split()) < 4] == []


def test_every_link_within_the_site_leads_somewhere(pages):
    anchors = {path: {element["id"] for element in page.select("[id]")} for path, page in pages.items()}
    for path, page in pages.items():
        for link in page.select("a[href]:not([href^=http])"):
            file, _, anchor = link["href"].partition("#")
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), (path.name, link["href"])
            assert not anchor or anchor in anchors[target], (path.name, link["href"])


def test_no_markup_is_left_unread(pages):
    for path, page in pages.items():
        for text in page.article.find_all(string=re.compile(r"\$.+\$|\*\*|\{\w+(:\w)?\}|\\[a-z]{3}|<span")):
            is_verbatim = text.find_parent(["pre", "code", "dt", "script", "style"]) or text.find_parent(
                class_=["math", "field-list"]
            )
            assert is_verbatim, (path.name, text)


def test_each_chapter_offers_its_notebook_as_it_was_written(site, pages):
    for name in chapters.names():
        link = pages[site / "chapters" / f"{name}.html"].select_one("a[href$='.ipynb']")
        assert nbformat.read(site / "chapters" / link["href"], as_version=4) == chapters.read(name)


def test_the_front_page_has_the_counts_of_the_ledger(site, pages):
    front, ledger = (
        pages[site / "chapters" / f"{name}.html"].article.text for name in ("index", "reproduction")
    )
    assert re.search(r"[\d,]+ printed results[^.]+\.", front)[0] in ledger
