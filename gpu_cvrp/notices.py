"""Tells whoever listens how files were read, and how far the compiling of operators has got."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache

Advance = Callable[[float], object]  # by so much of the total; by 0 to show that time passes

# Given the total, opens a display. The command line sets it for a terminal.
compiling_display: ContextVar[Callable[[float], AbstractContextManager[Advance]]] = ContextVar(
    "compiling_display"
)


def tell(place: object, message: str) -> None:
    """Say how a file was read. The command line prints each `message` once, however many files it fits."""
    logging.getLogger("gpu_cvrp").info("%s: %s", place, message, extra={"gist": message})


@cache
def announce_compilation() -> None:
    """Once in a process."""
    logging.getLogger("gpu_cvrp").info("Compiling the operators for first use; this is not timed.")


@contextmanager
def compiling_progress(total: float) -> Iterator[Advance]:
    if (display := compiling_display.get(None)) is None:
        yield lambda done: None
        return
    with display(total) as advance:
        yield advance
