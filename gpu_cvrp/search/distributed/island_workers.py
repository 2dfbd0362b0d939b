"""The Dask workers of a run on islands, which may come and go."""

import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ...errors import BackendError, InputError, warn
from ...evaluator.dask_client import require_client, submit_large
from ..methods.base import Best, Budget, TimeUp
from .island import Epoch, close_islands, open_island, run_epoch

POLL_SECONDS = 0.5
LATE_SECONDS = 1.0  # past the time limit, after which an island's report is no longer awaited
EMPTY_SECONDS = 120.0  # for which a scheduler may have no worker


class IslandWorkers:
    """`opening` holds the arguments of `open_island`. Until the run `has_plan`, it waits longer and forgives less."""

    def __init__(
        self, client: Any, opening: tuple[Any, ...], budget: Budget, has_plan: Callable[[], bool]
    ) -> None:
        require_client(client)
        self.client, self.arguments, self.budget, self.has_plan = client, opening, budget, has_plan
        self.prefix, self.opened = uuid.uuid4().hex, 0
        self.facts: tuple[str, int] | None = None  # the back end and the population of the last to open
        self.names: dict[str, str] = {}  # of the island at each worker's address
        self.opening: dict[str, Any] = {}  # futures
        self.running: dict[str, Any] = {}
        self.failed: set[str] = set()
        self.has_news = threading.Event()  # an epoch has ended

    def idle(self) -> list[str]:
        return [address for address in self.names if address not in self.opening | self.running]

    def submit(self, address: str, epoch: Epoch) -> None:
        self.running[address] = submit_large(
            self.client, run_epoch, self.names[address], epoch, workers=[address]
        )
        self.running[address].add_done_callback(lambda future: self.has_news.set())

    def collect(self, everyone: bool) -> list[tuple[str, Any]]:
        """The reports of all running epochs, or of the first to end. One is None if it is lost or too late."""
        ended = list(self.running)
        while not everyone and ended and not self.is_late():
            self.has_news.wait(POLL_SECONDS)
            self.has_news.clear()
            done = [address for address, future in self.running.items() if future.done()]
            if found := done or sorted(self.running.keys() - self.workers()):
                ended = found
                break
        return [(address, self.outcome(address, self.running.pop(address))) for address in ended]

    def close(self) -> list[Best]:
        """The islands' best plans, even of those that are in the middle of an epoch."""
        with suppress(OSError, TimeoutError, CancelledError):  # the scheduler may be gone
            handed_in = self.client.run(close_islands, self.prefix, on_error="ignore", callback_timeout=1)
            return [best for found in handed_in.values() for best in found]
        return []

    def muster(self, wait_for_all: bool) -> None:
        """Open an island on each new worker, and wait until at least one is ready."""
        began = time.perf_counter()
        while True:
            for address in sorted(self.workers() - self.failed - self.names.keys()):
                self.names[address], self.opened = f"{self.prefix}-{self.opened}", self.opened + 1
                arguments = self.names[address], *self.arguments
                self.opening[address] = submit_large(self.client, open_island, *arguments, workers=[address])
            for address, future in list(self.opening.items()):
                if wait_for_all or future.done() or len(self.names) == len(self.opening):
                    self.facts = self.outcome(address, future) or self.facts
                    self.opening.pop(address, None)
            if len(self.names) > len(self.opening):
                return
            self.wait_for_workers(time.perf_counter() - began)

    def wait_for_workers(self, waited: float) -> None:
        if self.has_plan() and self.budget.left() <= 0:
            raise TimeUp
        if waited > EMPTY_SECONDS or self.client.status == "closed":
            if not self.has_plan():
                raise BackendError("the Dask scheduler has no workers")
            warn("the Dask scheduler has no workers left, so the run ends early")
            raise TimeUp
        time.sleep(POLL_SECONDS / 5)

    def workers(self) -> set[str]:
        try:
            return set(self.client.nthreads(callback_timeout=10))
        except (OSError, TimeoutError, AttributeError):  # the scheduler is gone, or the client closed
            return set()

    def is_late(self) -> bool:
        return self.has_plan() and self.budget.left() < -LATE_SECONDS

    def outcome(self, address: str, future: Any) -> Any:
        """A task's result, or None if it is too late or its island is lost."""
        while True:
            try:
                return future.result(POLL_SECONDS)
            except TimeoutError:
                if self.is_late():
                    return None
                if address in self.workers():
                    continue
                cause = "has left"
                future.cancel()
            except (InputError, BackendError, MemoryError, ImportError) as error:
                if not self.has_plan():
                    raise (
                        error if isinstance(error, InputError) else BackendError(f"on {address}: {error}")
                    ) from None
                cause = f"cannot go on ({error})"
                self.failed.add(address)
            except (CancelledError, KeyError, OSError) as error:  # KeyError: restarted at the same address
                cause = f"has lost its island ({type(error).__name__})"
            warn(f"the worker at {address} {cause}; the run goes on without its population")
            del self.names[address]
            return None
