"""A search with an island on each worker. Workers may come and go."""

import math
import time
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ..batch.dask_client import require_client, submit_large
from ..engine.operators import stream
from ..errors import BackendError, InputError, warn
from ..model.instance import Instance
from ..model.solution import Solution, to_solution
from .island import Epoch, close_islands, open_island, run_epoch
from .methods.base import Best, TimeUp
from .settings import Settings

EPOCHS = 10  # in a budget, within these bounds:
EPOCH_SECONDS, MOST_EPOCH_GENERATIONS = (0.25, 5.0), 100
POLL_SECONDS = 0.5
LATE_SECONDS = 1.0  # past the time limit, after which an island's report is no longer awaited
EMPTY_SECONDS = 120.0  # for which a scheduler may have no worker


class Islands:
    """Has the part of a Method's interface that `solve` uses. A step is an epoch."""

    def __init__(
        self, client: Any, instance: Instance, settings: Settings, backend: str, threads: int | None
    ) -> None:
        require_client(client)
        self.client, self.instance, self.settings, self.device = (
            client,
            instance,
            settings,
            (backend, threads),
        )
        self.budget, self.prefix = settings.budget(), uuid.uuid4().hex
        self.generation = self.epoch = self.population = self.opened = 0
        self.backend = backend
        self.best: Best | None = None
        self.start: Solution | None = None
        self.names: dict[str, str] = {}  # of the island at each worker's address
        self.opening: dict[str, Any] = {}  # futures
        self.migrants: dict[str, Any] = {}  # from each island that has run an epoch
        self.failed: set[str] = set()
        self.reported_sizes: dict[str, int] = {}

    def warm_up(self) -> None:
        self.muster(wait_for_all=True)

    def begin(self, solution: Solution | None) -> None:
        self.start = solution
        while self.best is None:
            self.run(self.generation, math.inf)

    def step(self) -> None:
        budget, end = self.budget, math.inf if self.budget.seconds is None else self.budget.seconds
        if budget.generations is not None:
            length = min(MOST_EPOCH_GENERATIONS, -(-budget.generations // EPOCHS))
            self.run(min(budget.generations, self.generation + length), end)
        else:
            seconds = min(max(EPOCH_SECONDS[0], end / EPOCHS), EPOCH_SECONDS[1])
            self.run(math.inf, min(end, budget.elapsed() + seconds))

    def state(self) -> dict[str, Any]:
        return {}

    def sizes(self) -> dict[str, int]:
        return self.reported_sizes

    def close(self) -> None:
        with suppress(OSError, TimeoutError, CancelledError):  # the scheduler may be gone
            handed_in = self.client.run(close_islands, self.prefix, on_error="ignore", callback_timeout=1)
            for best in sorted((best for found in handed_in.values() for best in found), key=lambda b: b.key):
                self.offer(best)

    def offer(self, best: Best) -> None:
        if self.best is None or best.key < self.best.key:
            self.best = best

    def run(self, until_generation: float, until_seconds: float) -> None:
        """One epoch. Each island gets the migrants of another, at a distance that doubles from epoch to epoch."""
        self.muster(wait_for_all=False)
        ready, senders = (
            [address for address in self.names if address not in self.opening],
            list(self.migrants),
        )
        hop = 1 << self.epoch % max(1, (len(senders) - 1).bit_length())
        start = self.start
        if self.best is not None and len(senders) < len(ready):
            start = to_solution(self.instance, self.best.plan)
        futures = {}
        for address in ready:
            is_new = address not in senders
            sender = address if is_new else senders[(senders.index(address) + hop) % len(senders)]
            arriving = (start if is_new else None, None if sender == address else self.migrants[sender])
            epoch = Epoch(self.generation, self.budget.elapsed(), until_generation, until_seconds, *arriving)
            futures[address] = submit_large(
                self.client, run_epoch, self.names[address], epoch, workers=[address]
            )
        for address, future in futures.items():
            if report := self.outcome(address, future):
                self.generation, self.migrants[address] = (
                    max(self.generation, report.generation),
                    report.migrants,
                )
                self.offer(report.best)
                self.population, self.reported_sizes = report.population, report.sizes
        self.epoch += 1

    def muster(self, wait_for_all: bool) -> None:
        """Open an island on each new worker, and wait until at least one is ready."""
        began = time.perf_counter()
        while True:
            for address in sorted(self.workers() - self.failed - self.names.keys()):
                self.names[address], self.opened = f"{self.prefix}-{self.opened}", self.opened + 1
                settings = self.settings._replace(seed=stream(self.settings.seed, "island", self.opened))
                arguments = self.names[address], self.instance, settings, *self.device
                self.opening[address] = submit_large(self.client, open_island, *arguments, workers=[address])
            for address, future in list(self.opening.items()):
                if wait_for_all or future.done() or len(self.names) == len(self.opening):
                    self.backend, self.population = self.outcome(address, future) or (
                        self.backend,
                        self.population,
                    )
                    self.opening.pop(address, None)
            if len(self.names) > len(self.opening):
                return
            self.wait_for_workers(time.perf_counter() - began)

    def wait_for_workers(self, waited: float) -> None:
        if self.best is not None and self.budget.left() <= 0:
            raise TimeUp
        if waited > EMPTY_SECONDS or self.client.status == "closed":
            if self.best is None:
                raise BackendError("the Dask scheduler has no workers")
            warn("the Dask scheduler has no workers left, so the run ends early")
            raise TimeUp
        time.sleep(POLL_SECONDS / 5)

    def workers(self) -> set[str]:
        try:
            return set(self.client.nthreads(callback_timeout=10))
        except (OSError, TimeoutError, AttributeError):  # the scheduler is gone, or the client closed
            return set()

    def outcome(self, address: str, future: Any) -> Any:
        """A task's result, or None if its island is lost."""
        while True:
            try:
                return future.result(POLL_SECONDS)
            except TimeoutError:
                if self.best is not None and self.budget.left() < -LATE_SECONDS:
                    return None
                if address in self.workers():
                    continue
                cause = "has left"
                future.cancel()
            except (InputError, BackendError, MemoryError, ImportError) as error:
                if self.best is None:
                    raise (
                        error if isinstance(error, InputError) else BackendError(f"on {address}: {error}")
                    ) from None
                cause = f"cannot go on ({error})"
                self.failed.add(address)
            except (CancelledError, KeyError, OSError) as error:  # KeyError: restarted at the same address
                cause = f"has lost its island ({type(error).__name__})"
            warn(f"the worker at {address} {cause}; the run goes on without its population")
            del self.names[address]
            self.migrants.pop(address, None)
            return None
