"""A search with an island on each worker. See docs/long-runs.md."""

import math
from dataclasses import dataclass
from typing import Any

from ...engine.operators import stream
from ...model.instance import Instance
from ...model.solution import Solution, to_solution
from ..methods.base import Best
from ..settings import Settings
from .island import Epoch, Report, Start, Stored
from .island_workers import IslandWorkers

EPOCHS = 10  # in a budget, within these bounds:
EPOCH_SECONDS, MOST_EPOCH_GENERATIONS = (0.25, 5.0), 100


@dataclass(eq=False)
class Island:
    address: str | None = None  # None while one from a checkpoint waits for a worker
    epochs: int = 0
    migrants: tuple[Any, Any] | None = None
    stored: Stored | None = None


class Islands:
    """Has the part of a Method's interface that `solve` uses.

    In a run that ends by generations, a step is an epoch of every island, so that it repeats. In one that ends by
    time alone, no island waits for another, and a step lasts until the next of them reports.
    """

    def __init__(
        self,
        client: Any,
        instance: Instance,
        settings: Settings,
        backend: str,
        threads: int | None,
        stores: bool,
    ) -> None:
        self.instance, self.settings, self.budget, self.stores = instance, settings, settings.budget(), stores
        opening = instance, settings, backend, threads
        self.workers = IslandWorkers(client, opening, self.budget, has_plan=lambda: self.best is not None)
        self.generation = self.population = self.founded = 0
        self.backend, self.same_budget = backend, True
        self.best: Best | None = None
        self.start: Solution | None = None
        self.ring: list[Island] = []
        self.reported_sizes: dict[str, int] = {}

    def warm_up(self) -> None:
        self.workers.muster(wait_for_all=True)
        self.backend, self.population = self.workers.facts or (self.backend, 0)

    def begin(self, solution: Solution | None) -> None:
        self.start = solution
        while self.best is None:
            self.launch(self.generation, math.inf)
            self.collect(everyone=True)

    def step(self) -> None:
        budget, end = self.budget, math.inf if self.budget.seconds is None else self.budget.seconds
        if budget.generations is not None:
            length = min(MOST_EPOCH_GENERATIONS, -(-budget.generations // EPOCHS))
            self.launch(min(budget.generations, self.generation + length), end)
            return self.collect(everyone=True)
        seconds = min(max(EPOCH_SECONDS[0], end / EPOCHS), EPOCH_SECONDS[1])
        if self.workers.idle() or not self.workers.running:
            self.launch(math.inf, min(end, budget.elapsed() + seconds))
        self.collect(everyone=False)
        if budget.left() > 0:  # at once, so that no worker waits for a callback or a checkpoint
            self.launch(math.inf, min(end, budget.elapsed() + seconds))
        if budget.left() <= 0:
            self.collect(everyone=True)

    def launch(self, until_generation: float, until_seconds: float) -> None:
        """An epoch on each idle worker. Its island gets the latest migrants of another, at a distance that doubles."""
        self.workers.muster(wait_for_all=False)
        origins = {address: self.settle(address) for address in self.workers.idle()}
        senders = [island for island in self.ring if island.epochs and island.address]
        for island in self.ring:
            if island.address in origins:
                migrants = None
                if island in senders and len(senders) > 1:
                    hop = 1 << island.epochs % (len(senders) - 1).bit_length()
                    migrants = senders[(senders.index(island) + hop) % len(senders)].migrants
                ends = self.budget.elapsed(), until_generation, until_seconds
                epoch = Epoch(*ends, origins[island.address], self.same_budget, migrants, self.stores)
                self.workers.submit(island.address, epoch)

    def settle(self, address: str) -> Start | Stored | None:
        """Give a worker that has no island a waiting one, or else a new one."""
        if any(island.address == address for island in self.ring):
            return None
        for island in self.ring:
            if island.address is None:
                island.address = address
                return island.stored
        self.ring.append(Island(address))
        self.founded += 1
        plan = self.start if self.best is None else to_solution(self.instance, self.best.plan)
        return Start(stream(self.settings.seed, "island", self.founded), self.generation, plan)

    def collect(self, everyone: bool) -> None:
        reports: dict[str | None, Report | None] = dict(self.workers.collect(everyone))
        for island in self.ring:
            if report := reports.get(island.address):
                island.epochs, island.migrants = island.epochs + 1, report.migrants
                island.stored = report.stored or island.stored
                self.generation = max(self.generation, report.generation)
                self.population, self.reported_sizes = report.population, report.sizes
                self.offer(report.best)
        self.ring = [island for island in self.ring if island.address in (None, *self.workers.names)]

    def offer(self, best: Best) -> None:
        if self.best is None or best.key < self.best.key:
            self.best = best

    def sizes(self) -> dict[str, int]:
        return self.reported_sizes

    def close(self) -> None:
        for best in sorted(self.workers.close(), key=lambda best: best.key):
            self.offer(best)

    def state(self) -> dict[str, Any]:
        """Flat, as a checkpoint holds it: `K.NAME` is of island K, and `K.state.NAME` of its method."""
        kept = [(island, island.stored) for island in self.ring if island.stored]
        state: dict[str, Any] = {"islands": len(kept), "founded": self.founded}
        for number, (island, stored) in enumerate(kept):
            facts = [island.epochs, stored.seed, stored.generation, stored.population, stored.best.key]
            own = {"facts": facts, "best": stored.best.plan}
            own |= zip(("migrants", "migrant_keys"), island.migrants or (), strict=False)
            own |= {f"state.{name}": value for name, value in stored.state.items()}
            state |= {f"{number}.{name}": value for name, value in own.items()}
        return state

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        self.founded, self.same_budget = int(state["founded"]), same_budget
        for number in range(state["islands"]):
            prefix = f"{number}.state."
            own = {
                name.removeprefix(prefix): value for name, value in state.items() if name.startswith(prefix)
            }
            epochs, seed, generation, self.population, key = map(int, state[f"{number}.facts"])
            stored = Stored(seed, generation, self.population, Best(key, state[f"{number}.best"]), own)
            migrants = state.get(f"{number}.migrants"), state.get(f"{number}.migrant_keys")
            self.ring.append(Island(None, epochs, None if migrants[0] is None else migrants, stored))
