"""Passing on what the engine has to say."""

import inspect
import logging
import warnings
from collections.abc import Iterable


class InputWarning(UserWarning):
    """A sign that the input is being misread, or a record that could not be read."""


def report(notes: Iterable[str], doubts: Iterable[str]) -> None:
    """Logs the notes, and warns of the doubts at the line that called into this package."""
    for note in notes:
        logging.getLogger("cutwatch").info("%s", note)
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=level)
