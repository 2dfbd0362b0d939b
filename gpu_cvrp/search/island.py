"""What runs on a worker: one island, whose population stays on its device between epochs."""

import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import host_array
from ..model.instance import Instance
from ..model.problem import INFEASIBLE
from ..model.solution import Solution
from .methods.base import Best, Method, TimeUp
from .rehearsal import warm_up
from .settings import Settings

MIGRANTS = 8

_ISLANDS: dict[str, Method] = {}


class Epoch(NamedTuple):
    generation: int  # of the run, from which a new island counts
    seconds: float  # that the run has taken
    until_generation: float
    until_seconds: float
    start: Solution | None  # for a new island
    migrants: tuple[Any, Any] | None  # plans and their keys


class Report(NamedTuple):
    generation: int
    best: Best
    migrants: tuple[Any, Any] | None
    population: int
    sizes: dict[str, int]


def open_island(
    name: str, instance: Instance, settings: Settings, backend: str, threads: int | None
) -> tuple[str, int]:
    """Returns its back end and its population."""
    from distributed import get_worker

    _ISLANDS[name] = search = settings.open(instance, backend, threads or get_worker().state.nthreads)
    warm_up(search, settings)
    return search.backend, search.population


def run_epoch(name: str, epoch: Epoch) -> Report:
    search = _ISLANDS[name]
    budget, backend, migrants = search.budget, search.ops.backend, None
    budget.started = time.perf_counter() - epoch.seconds
    with suppress(TimeUp):
        if search.best is None:
            search.generation = epoch.generation
            search.begin(epoch.start)
        elif epoch.migrants is not None:
            search.welcome(*(backend.asarray(np.array(array)) for array in epoch.migrants))
        while search.generation < epoch.until_generation and budget.elapsed() < epoch.until_seconds:
            search.check_time()
            search.step()
        plans, keys = map(host_array, search.emigrants(MIGRANTS))
        migrants = (plans[keys < INFEASIBLE], keys[keys < INFEASIBLE]) if keys[0] < INFEASIBLE else None
    assert search.best is not None
    best = Best(search.best.key, host_array(search.best.plan))
    return Report(search.generation, best, migrants, search.population, search.sizes())


def close_islands(prefix: str) -> list[Best]:
    """Stop and forget a run's islands, and hand in their best plans. This runs beside a busy task."""
    found = []
    for name in [name for name in list(_ISLANDS) if name.startswith(prefix)]:
        if search := _ISLANDS.pop(name, None):
            search.budget.seconds = 0.0
            found += [Best(search.best.key, host_array(search.best.plan))] if search.best else []
    return found
