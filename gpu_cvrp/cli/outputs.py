"""Prints and writes a finished plan so that neither a signal nor one failed output costs the others."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import FrameType

import click

from ..errors import InputError
from ..signals import on_stop_signals
from .console import BAD_INPUT, INTERRUPTED, note

Writer = Callable[[str], None]


def silence_standard_output() -> None:
    """Once it has failed, Python's last flush would fail again."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _beside(path: str) -> str:
    """ "routes (2).xlsx" for routes.xlsx."""
    stem, dot, suffixes = Path(path).name.partition(".")
    names = (Path(path).with_name(f"{stem} ({number}){dot}{suffixes}") for number in count(2))
    return str(next(name for name in names if not os.path.lexists(name)))


def _written(path: str, write: Writer) -> bool:
    """If it cannot be, as while Excel has it open, another name is tried."""
    try:
        write(path)
    except InputError as error:
        note(f"Error: {error}")
        with suppress(InputError):
            if os.path.isfile(path):
                write(other := _beside(path))
                note(f"It is in {other} instead.")
        return False
    return True


def deliver(report: Callable[[], object], files: Iterable[tuple[str | None, Writer]]) -> object:
    """Prints the report, writes each file that has a path, and returns what the report does.

    It exits instead if any of that has failed, or if a signal has come meanwhile. A second signal stops it at once.
    """
    signals: list[int] = []

    def postpone(kind: int, frame: FrameType | None) -> None:
        signals.append(kind)
        if len(signals) > 1:
            raise KeyboardInterrupt

    with on_stop_signals(postpone):
        is_printed, verdict = False, None
        try:
            verdict = report()
            is_printed = True
        except OSError as error:
            silence_standard_output()
            with suppress(OSError):
                note(f"Error: the plan cannot be printed: {error.strerror}")
        finally:
            are_written = [_written(path, write) for path, write in files if path]
    if signals or not (is_printed and all(are_written)):
        click.get_current_context().exit(INTERRUPTED if is_printed and all(are_written) else BAD_INPUT)
    return verdict
