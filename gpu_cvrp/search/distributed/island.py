"""What runs on a worker: one island, whose population stays on its device between epochs."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...engine.backends import or_on_cpu
from ...model.arrays import host_array
from ...model.instance import Instance
from ...model.records.problem import INFEASIBLE
from ...model.solution import Solution
from ..methods.base import Best, Method, TimeUp
from ..settings import Settings

MIGRANTS = 8

_ISLANDS: dict[str, Method] = {}


class Stored(NamedTuple):
    """An island between two epochs, on the host."""

    seed: int
    generation: int
    population: int
    best: Best
    state: dict[str, Any]


class Start(NamedTuple):
    """Of a new island."""

    seed: int
    generation: int  # of the run, from which it counts
    plan: Solution | None


class Epoch(NamedTuple):
    seconds: float  # that the run has taken
    until_generation: float
    until_seconds: float
    origin: Start | Stored | None  # for a worker's first epoch
    same_budget: bool  # as when `origin` was stored
    migrants: tuple[Any, Any] | None  # plans and their keys
    stores: bool


class Report(NamedTuple):
    generation: int
    best: Best
    migrants: tuple[Any, Any] | None
    population: int
    sizes: dict[str, int]
    stored: Stored | None


def open_island(
    name: str, instance: Instance, settings: Settings, backend: str, threads: int | None
) -> tuple[str, int]:
    """Returns its back end and its population."""
    from distributed import get_worker

    def opened() -> Method:
        _ISLANDS[name] = search = settings.open(instance, backend, threads or get_worker().state.nthreads)
        search.warm_up()
        return search

    search = or_on_cpu(backend, opened)
    return search.backend, search.population


def run_epoch(name: str, epoch: Epoch) -> Report:
    search = _ISLANDS[name]
    budget, backend, migrants, stored = search.budget, search.ops.backend, None, None
    budget.stopwatch.set(epoch.seconds)
    with suppress(TimeUp):
        if epoch.origin is not None:
            _begin(search, epoch.origin, epoch.same_budget)
        if epoch.migrants is not None:
            plans, keys = map(np.array, epoch.migrants)  # writable
            search.welcome(backend.asarray(plans), search.placed(keys))
        while True:
            if epoch.stores and search.best:  # now, since the next generation may be cut short
                stored = Stored(
                    search.seed, search.generation, search.population, search.best, search.state()
                )
            if search.generation >= epoch.until_generation or budget.elapsed() >= epoch.until_seconds:
                break
            search.check_time()
            search.step()
        plans, keys = map(host_array, search.emigrants(MIGRANTS))
        migrants = (plans[keys < INFEASIBLE], keys[keys < INFEASIBLE]) if keys[0] < INFEASIBLE else None
    assert search.best is not None
    if stored:
        state = {name: host_array(v) if hasattr(v, "shape") else v for name, v in stored.state.items()}
        stored = stored._replace(best=_on_host(stored.best), state=state)
    return Report(
        search.generation, _on_host(search.best), migrants, search.population, search.sizes(), stored
    )


def _begin(search: Method, origin: Start | Stored, same_budget: bool) -> None:
    search.seed, search.generation = origin.seed, origin.generation
    if isinstance(origin, Start):
        return search.begin(origin.plan)
    search.resize(origin.population)
    search.best = Best(origin.best.key, search.ops.backend.asarray(np.array(origin.best.plan)))
    state = {name: np.array(v) if hasattr(v, "shape") else v for name, v in origin.state.items()}  # writable
    search.restore(state, same_budget)


def _on_host(best: Best) -> Best:
    return Best(best.key, host_array(best.plan))


def close_islands(prefix: str) -> list[Best]:
    """Stop and forget a run's islands, and hand in their best plans. This runs beside a busy task."""
    found = []
    for name in [name for name in list(_ISLANDS) if name.startswith(prefix)]:
        if search := _ISLANDS.pop(name, None):
            search.budget.seconds = 0.0
            found += [_on_host(search.best)] if search.best else []
    return found
