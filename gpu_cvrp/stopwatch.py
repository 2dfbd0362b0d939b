"""The clock of a time limit. It stands still while its thread compiles code or loads it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    """One thread's. Other threads may read it, so its state is replaced as a whole."""

    def __init__(self) -> None:
        # The seconds that are left out, and its reading if it stands still.
        self.state: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        left_out, standing = self.state
        return time.perf_counter() - left_out if standing is None else standing


class _Clocks(threading.local):
    def __init__(self) -> None:
        self.own = _Clock()


_CLOCKS = _Clocks()


@contextmanager
def untimed() -> Iterator[None]:
    """Stops this thread's stopwatches, as a block or as a decorator."""
    clock = _CLOCKS.own
    (left_out, standing), reading = clock.state, clock.now()
    try:
        clock.state = left_out, reading
        yield
    finally:
        clock.state = time.perf_counter() - reading, standing


class Stopwatch:
    def __init__(self, seconds: float = 0.0) -> None:
        self.set(seconds)

    def set(self, seconds: float) -> None:
        """Go on from `seconds`, by the clock of the calling thread."""
        self._clock = _CLOCKS.own
        self._zero = self._clock.now() - seconds

    def elapsed(self) -> float:
        return self._clock.now() - self._zero
