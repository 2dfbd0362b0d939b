"""The tabu search of Kir, Yazgan and Tuncel (2017)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...engine.backends import Array
from ...engine.neighbours import NEIGHBOURS, neighbours
from ...errors import InputError, whole_number
from ...model.records.problem import INFEASIBLE, NO_CHOICE
from ..sequential.tabu import BEST_COST, Memory, Settings, iterate
from ..sequential.tours import new_tours, to_row, to_slots
from .base import MENDING_STEPS, PaperOptions
from .on_host import HostMethod

GENERATION_DRAWS = 20_000
MOST_DRAWS = 300


@dataclass(frozen=True)
class TabuAlnsOptions(PaperOptions):
    first_neighbour: int = 1  # a drawn customer is tried with its nearest others from this one
    last_neighbour: int = 10  # to this one
    draws: float = 0.5  # customers drawn in an iteration, as a share of all; never fewer than the routes
    tenure: int = 10  # the mean number of iterations before a customer may go back to a route

    PAPER: ClassVar[dict[str, Any]] = {"first_neighbour": 2, "last_neighbour": 2, "draws": 0}

    def __post_init__(self) -> None:
        whole_number("first_neighbour", self.first_neighbour, 1, NEIGHBOURS)
        whole_number("last_neighbour", self.last_neighbour, self.first_neighbour, NEIGHBOURS)


class TabuAlns(HostMethod):
    options_type = TabuAlnsOptions
    bytes_per_customer = 200
    saved = ("stops", "history", "counters")

    def default_population(self) -> int:
        return 1

    def warm_up(self) -> None:
        if self.population > 1:
            raise InputError(f"tabu-alns moves one plan, so its population cannot be {self.population}")
        self.ops.load("nearest_neighbour", "repair", "ruin_recreate", "two_opt", "evaluate", "ranking")
        self.settle(np.zeros(1, np.int16))
        self.search(0)

    def start(self, initial: Array | None) -> None:
        ops = self.ops
        if initial is None:
            initial = ops.mended(ops.two_opt(ops.nearest_neighbour(1, self.key("start"))), MENDING_STEPS)
            self.offer(initial, ops.ranking(initial))
        self.settle(initial[0])

    def settle(self, plan: Array) -> None:
        """Search from this plan, with an empty tabu list."""
        self.stops, self.history = to_slots(self.problem, plan), np.zeros((3, self.ops.n + 1), np.int64)
        self.counters = np.array([0, 4 * int(self.ops.costs(plan[None])[0]) // len(self.stops), NO_CHOICE])

    def advance(self) -> None:
        self.search(GENERATION_DRAWS)

    def search(self, total_draws: int) -> None:
        p, options, near = self.problem, self.options, neighbours(self.ops.packed)
        tours, history, counters = new_tours(p, self.stops), self.history.copy(), self.counters.copy()
        best, turned = np.zeros_like(tours.stops), np.zeros(tours.stride, np.int64)
        draws = max(np.count_nonzero(tours.size), min(MOST_DRAWS, round(options.draws * p.n)), 1)
        ranks = options.first_neighbour - 1, min(options.last_neighbour, p.n - 1)
        left, until, moved = history
        memory = Memory(left, until, moved, counters, best, turned)
        settings = Settings(int(draws), *ranks, options.tenure)
        effort = draws + int(tours.size.max()) ** 2 // 30  # long routes make the 2-opt after a move count
        iterate(p, tours, memory, near, settings, self.key("search"), int(-(-total_draws // effort)))
        found = best if counters[BEST_COST] < self.counters[BEST_COST] else tours.stops
        self.stops, self.history, self.counters = tours.stops.reshape(self.stops.shape), history, counters
        if total_draws:
            plans = to_row(p, found)[None]
            self.offer(plans, self.ops.ranking(plans))

    def emigrants(self, count: int) -> tuple[Array, Array]:
        assert self.best is not None
        return self.best.plan[None], np.array([self.best.key])

    def welcome(self, plans: Array, keys: Array) -> None:
        if keys[0] < (self.best.key if self.best else INFEASIBLE):
            self.offer(plans, keys)
            self.settle(plans[0])
