"""Tells whoever listens how files were read, and how far slow work has got."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache

from .text import for_terminal

Advance = Callable[[float], object]  # by so much of the total; by 0 to show that time passes

# Given the total and what is being done, opens a display. The command line sets it for a terminal.
progress_display: ContextVar[Callable[[float, str], AbstractContextManager[Advance]]] = ContextVar(
    "progress_display"
)


def tell(place: object, message: str) -> None:
    """Say how a file was read. The command line prints each `message` once, however many files it fits."""
    logging.getLogger("gpu_cvrp").info(
        "%s: %s", for_terminal(str(place)), for_terminal(message), extra={"gist": message}
    )


@cache
def announce_compilation() -> None:
    """Once in a process."""
    logging.getLogger("gpu_cvrp").info("Compiling the operators for first use; this is not timed.")


@contextmanager
def progress(total: float, what: str) -> Iterator[Advance]:
    if (display := progress_display.get(None)) is None:
        yield lambda done: None
        return
    with display(total, what) as advance:
        yield advance
