"""Render executed notebooks with Jupyter Book, in a scratch copy of the book's sources."""

import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode

from ..resources import CHAPTERS, ROOT
from .errors import BookError
from .execute import child_environment

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]


def stage(notebooks: Mapping[str, NotebookNode], folder: Path) -> None:
    """Write the book's sources into `folder`, with `notebooks` as its chapters."""
    for path in [ROOT / "_config.yml", ROOT / "_toc.yml", *CHAPTERS.rglob("*")]:
        if path.is_file() and path.suffix != ".ipynb":
            copy = folder / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)  # not its mode: the installation may be read-only
    for name, notebook in notebooks.items():
        nbformat.write(notebook, folder / "chapters" / f"{name}.ipynb")


def keep_one_chapter(name: str, folder: Path) -> None:
    """Make the staged book one of a single chapter and the works that it cites."""
    contents = {
        "format": "jb-book",
        "root": f"chapters/{name}",
        "chapters": [{"file": "chapters/references"}],
    }
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")
    config = yaml.safe_load((folder / "_config.yml").read_text(encoding="utf-8"))
    config["sphinx"]["config"]["ruinlib_lone_chapter"] = True
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def render_site(folder: Path) -> Path:
    """Build the staged book, with warnings as errors, and return the folder of its pages."""
    _build(folder, "html")
    return folder / "_build" / "html"


def _build(folder: Path, builder: str) -> None:
    command = [*_JUPYTER_BOOK, "build", str(folder), "--builder", builder, "-W", "--keep-going", "-q"]
    done = subprocess.run(command, env=child_environment(), capture_output=True, text=True, errors="replace")
    if done.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", done.stdout + done.stderr).replace(f"{folder}/", "")
        problems = re.findall(r"^.*(?:WARNING|ERROR|CRITICAL|Error)\b.*$", log, re.MULTILINE) or [log[-200:]]
        error = BookError(f"The pages could not be built: {' '.join(problems[0].split())}")
        error.add_note(log)
        raise error
