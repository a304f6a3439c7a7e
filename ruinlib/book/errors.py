"""The one error of the book's tools."""


class BookError(Exception):
    """A chapter could not be executed or rendered. The message is one line, meant for the user."""
