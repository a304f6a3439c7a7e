import pytest

from ruinlib.book import chapters, tex
from ruinlib.cli import main


def failure(capsys, *arguments):
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    out, err = capsys.readouterr()
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    return err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a command: book, run, read, report"),
        (["bok"], "invalid choice"),
        (["book", "--no-sol"], "unrecognized arguments: --no-sol"),
        (["run"], "The chapters are: "),
        (["run", "model"], "Did you mean models? The chapters are: "),
        (["run", "../README"], "There is no chapter"),
        (["run", "models", "-p", "premum", "2"], "Did you mean premium? Its parameters are: claims, "),
        (["run", "models", "-p", "premium", "high"], "must be a number"),
        (["run", "models", "-p", "premium"], "expected 2 arguments"),
        (["run", "models", "-p", "premium", "-1e-3"], "models stopped in code cell"),
        (["book", "--parameters", "absent.yml"], "absent.yml: No such file or directory."),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(capsys, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in failure(capsys, *arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_pdf_without_tex_says_how_to_install_it(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert tex.lack() in failure(capsys, "book", "--pdf", "--out", str(tmp_path))


@pytest.mark.parametrize(("error", "message"), [(KeyboardInterrupt, "interrupted"), (KeyError, "unexpected")])
def test_even_a_surprise_is_one_line(capsys, monkeypatch, error, message):
    def fail():
        raise error

    monkeypatch.delenv("RUINLIB_DEBUG", raising=False)
    monkeypatch.setattr(chapters, "names", fail)
    assert message in failure(capsys, "run", "--list")


def test_run_lists_the_parameters_with_their_defaults(capsys):
    assert main(["run", "models", "--list"]) == 0
    assert "\nmodels:\n  claims: Exponential(mean=1)  # " in capsys.readouterr().out
