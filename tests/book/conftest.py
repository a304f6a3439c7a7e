import os

import pytest

from ruinlib.book import chapters
from ruinlib.book.build import render_book


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The site, rendered from the committed outputs. nbval checks that a fresh run gives the same ones."""
    out = tmp_path_factory.mktemp("book")
    render_book({name: chapters.read(name) for name in chapters.names()}, out, pdf=False, report=print)
    return out / "html"


@pytest.fixture(scope="session")
def lacking():
    """What to call when a program is missing: a developer may do without it, but CI may not."""
    return pytest.fail if os.environ.get("CI") else pytest.skip
