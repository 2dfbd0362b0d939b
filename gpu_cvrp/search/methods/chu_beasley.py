"""GACBIE (2016): a Chu-Beasley genetic algorithm whose routes are ordered by implicit enumeration."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...engine.backends import Array
from ...errors import InputError, whole_number
from ...model.plans import to_plans, to_routes
from ..sequential.balas import optimal_order
from ..sequential.descent import descend, perturb
from ..sequential.tours import Tours, new_tours, to_row, to_slots
from .base import MENDING_STEPS, PaperOptions
from .on_host import HostMethod

LONGEST_IMPROVED_TOUR = 1_000  # customers; 2-opt on a giant tour takes their cube


@dataclass(frozen=True)
class ChuBeasleyOptions(PaperOptions):
    tour_share: float = 0.4  # of the first population, from splitting a giant tour
    nearest_share: float = 0.4  # from the nearest-neighbour construction; randomised savings give the rest
    tournament: int = 3  # each has from 2 to this many entrants
    perturbations: int = 5  # in a row without a gain end a child's mutation
    diversity: float = 0.1  # the share of its edges in which a child must differ from every member
    node_budget: int = 2_000  # partial solutions that the enumeration may probe for a route

    def __post_init__(self) -> None:
        whole_number("tournament", self.tournament, 2, 1000)
        whole_number("node_budget", self.node_budget, 0, 1_000_000)
        if self.tour_share + self.nearest_share > 1 + 1e-9:
            raise InputError("tour_share and nearest_share must add up to at most 1")


class ChuBeasley(HostMethod):
    options_type = ChuBeasleyOptions
    bytes_per_customer = 60
    paper_generations = 1_000

    def default_population(self) -> int:
        return 60

    def warm_up(self) -> None:
        self.device.load("nearest_neighbour", "split_tours", "two_opt", "repair", "ruin_recreate", "evaluate")
        self.ops.load("two_opt", "repair", "ruin_recreate", "evaluate", "ranking", savings=True)
        packed, budget = self.ops.packed, self.options.node_budget
        self.ordered = lru_cache(10_000)(lambda *route: optimal_order(packed, list(route), budget)[0])
        tours = new_tours(self.problem, np.zeros((1, 2), np.int16))
        descend(self.problem, tours, np.zeros(1, np.bool_))
        perturb(self.problem, tours, np.zeros(1, np.bool_), 0, 0)
        optimal_order(packed, [1, 1], 0)

    def start(self, initial: Array | None) -> None:
        ops, size, rng = self.device, self.population, self.rng("start")
        first = self.ops.mended(self.ops.savings(1, rng), MENDING_STEPS)
        self.offer(first, self.ops.ranking(first))
        tours = round(self.options.tour_share * size)
        nearest = min(size - tours, round(self.options.nearest_share * size))
        giant = first[first != 0][None]
        giant = self.ops.two_opt(giant) if ops.n <= LONGEST_IMPROVED_TOUR else giant
        turns = (np.arange(ops.n) + np.arange(tours)[:, None] * ops.n // max(1, tours)) % ops.n
        made = (
            ops.split_tours(ops.backend.asarray(giant[0, turns])),
            ops.nearest_neighbour(nearest, self.key("nearest")),
            ops.savings(size - tours - nearest, rng),
        )
        self.plans = ops.backend.to_host(ops.mended(ops.xp.concatenate(made), MENDING_STEPS))
        if initial is not None:
            self.plans[:1] = initial
        self.keys = self.ops.ranking(self.plans)
        self.offer(self.plans, self.keys)

    def advance(self) -> None:
        rng = self.rng("child")
        child = self.mutated(self.crossed(self.winner(rng), self.winner(rng), rng), rng)
        routes = []
        for route in to_routes(self.ops.two_opt(child[None])[0]):
            self.check_time()
            routes.append(self.ordered(*route))
        self.admit(self.repaired(routes))

    def winner(self, rng: np.random.Generator) -> Array:
        entrants = rng.integers(self.population, size=rng.integers(2, self.options.tournament + 1))
        return self.plans[entrants[self.keys[entrants].argmin()]]

    def crossed(self, mother: Array, father: Array, rng: np.random.Generator) -> Array:
        """The parents take turns to give a random route, less the customers that the child has already."""
        hers, his = (
            [routes[at] for at in rng.permutation(len(routes))] for routes in map(to_routes, (mother, father))
        )
        in_turn = [route for pair in zip(hers, his, strict=False) for route in pair]
        return self.repaired([*in_turn, *hers[len(his) :], *his[len(hers) :]])[0]

    def repaired(self, routes: list[list[int]]) -> Array:
        return self.ops.repair(to_plans([routes]).astype(np.int16), 0)[0]

    def mutated(self, plan: Array, rng: np.random.Generator) -> Array:
        """Iterated local search: the best local optimum met."""
        tours = new_tours(self.problem, to_slots(self.problem, plan))
        changed = np.ones(tours.slots, np.bool_)
        lowest, best, idle = self.descended(tours, changed), tours.stops.copy(), 0
        while idle < self.options.perturbations:
            perturb(self.problem, tours, changed, int(rng.integers(1 << 62)), int(rng.integers(1, 4)))
            reached, idle = self.descended(tours, changed), idle + 1
            if reached < lowest:
                lowest, best, idle = reached, tours.stops.copy(), 0
        return to_row(self.problem, best)

    def descended(self, tours: Tours, changed: Array) -> Any:
        """The strain and the distance at a local optimum."""
        done = False
        while not done:
            self.check_time()
            done, *reached = descend(self.problem, tours, changed)
        return reached

    def admit(self, child: Array) -> None:
        """In place of the worst if it differs enough from all, or else of the best, if it beats that one."""
        key = self.ops.ranking(child)
        self.offer(child, key)
        row = int(self.keys.argmax() if self.is_diverse(child[0]) else self.keys.argmin())
        if key[0] < self.keys[row]:
            self.plans, self.keys = self.plans.copy(), self.keys.copy()
            self.plans[row], self.keys[row] = child[0], key[0]

    def is_diverse(self, child: Array) -> bool:
        following, preceding = np.zeros((2, self.ops.n + 1), np.int16)
        following[child], preceding[child] = np.roll(child, -1), np.roll(child, 1)
        onward = np.roll(self.plans, -1, axis=1)
        broken = (self.plans != 0) & (following[self.plans] != onward) & (preceding[self.plans] != onward)
        return bool(broken.sum(axis=1).min() >= max(1, self.options.diversity * self.ops.n))

    def welcome(self, plans: Array, keys: Array) -> None:
        for plan in plans:
            self.admit(plan[None])
