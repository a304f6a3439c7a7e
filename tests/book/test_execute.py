import time

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ruinlib.book.errors import BookError
from ruinlib.book.execute import execute, execute_all


def notebook(source):
    return new_notebook(cells=[new_code_cell(source)])


def test_a_chapter_runs_in_the_users_folder_but_not_on_their_modules_or_kernel(tmp_path, monkeypatch):
    (tmp_path / "claims.csv").write_text("mine")
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    (tmp_path / "kernels" / "python3").mkdir(parents=True)
    (tmp_path / "kernels" / "python3" / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    done = execute(notebook("import numpy; print(open('claims.csv').read())"), "mine")
    assert done.cells[0].outputs[0].text == "mine\n"


def test_a_failure_names_its_chapter_and_stops_the_others():
    start = time.monotonic()
    jobs = {"bad": (notebook("1 / 0"), None), "endless": (notebook("import time; time.sleep(600)"), None)}
    with pytest.raises(BookError, match=r"^bad stopped in code cell 1: ZeroDivisionError: division by zero$"):
        execute_all(jobs, print)
    assert time.monotonic() - start < 600
