"""The manual's links lead somewhere, and the README's figures are those of the results page."""

import re

import pytest
from support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def sections(page):
    """Each heading's text, by its anchor."""
    parts = re.split(r"^#+ (.+)\n", prose(page), flags=re.MULTILINE)
    anchors = (re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in parts[1::2])
    return dict(zip(anchors, parts[2::2], strict=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in LINK.findall(prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in sections(target), f"{name}#{anchor}"


def test_every_picture_is_shown():
    shown = {name.rpartition("/")[2] for page in PAGES for name, _ in LINK.findall(prose(page))}
    assert {picture.name for picture in ROOT.glob("docs/images/*")} <= shown


def test_the_headlines_are_on_the_results_page():
    results = sections(ROOT / "docs" / "results.md")
    rows = re.findall(r"^\| \[.*", sections(ROOT / "README.md")["headline-figures"], re.MULTILINE)
    assert rows
    for row in rows:
        _, link, _, *figures = row.split("|")
        measured = NUMBER.findall(results[LINK.search(link)[2]])
        assert set(NUMBER.findall(" ".join(figures))) <= set(measured), row
