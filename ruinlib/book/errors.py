"""The one error of the book's tools."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class BookError(Exception):
    """A chapter could not be executed or rendered. The message is one line, meant for the user."""


def unknown(lack: str, name: Any, offer: str, valid: Iterable[str]) -> BookError:
    """The error for a name that is none of `valid`, which it lists."""
    valid = list(valid)
    guess = "".join(f" Did you mean {close}?" for close in get_close_matches(str(name), valid, n=1))
    return BookError(f"{lack} {name!r}.{guess} {offer}: {', '.join(valid) or 'none'}.")


def one_line(message: str) -> str:
    """Another program's message without its colours and line breaks."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", message).split())
