"""The commands `book` and `run`. They import the book's tools only when they are run."""

import argparse
import sys
from pathlib import Path
from typing import Any


def add_commands(subparsers: Any) -> None:
    summary = "execute every chapter and build the site"
    book = subparsers.add_parser("book", help=summary, description=f"{summary.capitalize()} in DIR/html.")
    book.add_argument("--pdf", action="store_true", help="also typeset DIR/ruinlib.pdf; needs TeX")
    _add_shared_options(book)
    book.set_defaults(handler=_book)

    summary = "execute one chapter with other parameters"
    run = subparsers.add_parser(
        "run", help=summary, description=f"{summary.capitalize()}: DIR/CHAPTER.ipynb and DIR/CHAPTER.html."
    )
    run.add_argument("chapter", metavar="CHAPTER", nargs="?", help="its name, such as models")
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help='set one parameter, over those of the file: -p claims "Lomax(shape=2, scale=1)" -p u "[0, 5]"',
    )
    run.add_argument(
        "--list",
        action="store_true",
        help="print the parameters of CHAPTER, or of all, with their defaults, as a file for --parameters",
    )
    _add_shared_options(run)
    run.set_defaults(handler=_run)


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, default="_build", help="default: _build")
    parser.add_argument("--parameters", metavar="FILE", type=Path, help="a YAML file keyed by chapter")
    parser.add_argument("--no-solutions", action="store_true", help="leave out the exercises' solutions")


def _book(args: argparse.Namespace) -> None:
    from ..book import parameters

    values = parameters.from_file(args.parameters) if args.parameters else {}

    from ..book.build import build_book

    made = build_book(args.out, values, pdf=args.pdf, solutions=not args.no_solutions, report=_progress)
    print(*made, sep="\n")


def _run(args: argparse.Namespace) -> None:
    from ..book import chapters, parameters
    from ..book.errors import BookError

    if args.list:
        names = [chapters.find(args.chapter)] if args.chapter else chapters.names()
        print(f"version: {parameters.FORMAT_VERSION}", *map(parameters.as_yaml, names), sep="\n")
        return
    if args.chapter is None:
        raise BookError(f"Name a chapter to run. The chapters are: {', '.join(chapters.names())}.")
    name = chapters.find(args.chapter)
    values = parameters.from_file(args.parameters).get(name, {}) if args.parameters else {}
    values |= parameters.from_pairs(name, args.parameter)

    from ..book.build import run_chapter

    print(*run_chapter(name, args.out, values, solutions=not args.no_solutions, report=_progress), sep="\n")


def _progress(step: str) -> None:
    if sys.stderr.isatty():
        print(step, file=sys.stderr, flush=True)
