"""The genetic algorithm of Wilck and Cavalier (2012), for split deliveries with the minimum fleet."""

from dataclasses import dataclass

import numpy as np

from ...engine.backends import Array
from ...engine.deliveries import fewest_vehicles, splitting
from ...engine.neighbours import neighbours
from ...engine.operators import stream
from ...errors import whole_number
from ...model.records.problem import CERTAIN, INFEASIBLE, NO_ROAD
from ...model.solution import Solution, to_solution
from ..sequential.pool import OPEN, RULES, SLACK, Building, Pool, construct, new_building, take_routes
from .base import PaperOptions
from .on_host import HostMethod
from .split_recreate import adopted

CALL_ROUTES = 20  # between looks at the clock


@dataclass(frozen=True)
class RoutePoolOptions(PaperOptions):
    fitness: int = 2  # 1 puts the shortest routes first, 2 those with most load for their distance
    chance: float = 0.2  # that a route which fits is taken
    elite_share: float = 0.1  # of a generation may be replaced by the best of the last

    def __post_init__(self) -> None:
        whole_number("fitness", self.fitness, 1, 2)


class RoutePool(HostMethod):
    options_type = RoutePoolOptions
    bytes_per_customer = 800
    paper_generations = 20

    def default_population(self) -> int:
        return 100

    def warm_up(self) -> None:
        self.ops.load("split_recreate")
        packed = self.ops.packed
        self.width, self.vehicles = splitting(packed).width, fewest_vehicles(packed)
        take_routes(self.problem, self.pool(np.zeros((0, 1), np.int64)), self.empty_plan(), 0, 0)
        construct(self.problem, self.empty_plan(), neighbours(packed), 0, 0, 0)

    def adopt(self, solution: Solution) -> Array:
        return adopted(self, solution)

    def start(self, initial: Array | None) -> None:
        """A plan for each fixed set of rules, and a population whose rules change from route to route."""
        rules = [*range(RULES), *[-1] * self.population]
        self.plans, self.keys = self.scored([self.built(None, rule, at) for at, rule in enumerate(rules)])
        if initial is None and self.keys.min() >= INFEASIBLE:  # the rules call for more than construction
            initial = self.adopt(to_solution(self.instance, self.plans[self.keys.argmin()]))
        if initial is not None:
            self.welcome(*self.scored([initial[0]]))

    def advance(self) -> None:
        pool = self.pool(self.plans)
        plans, keys = self.scored([self.built(pool, -1, at) for at in range(self.population)])
        count = round(self.options.elite_share * self.population)
        self.plans, self.keys = (
            self.displaced(plans, keys, *self.emigrants(count)) if count else (plans, keys)
        )

    def empty_plan(self) -> Building:
        most_stops = min(self.instance.max_stops or self.ops.n, self.ops.n)
        return new_building(self.problem, self.width, self.vehicles, most_stops)

    def built(self, pool: Pool | None, rule: int, index: int) -> Array:
        plan, key = self.empty_plan(), stream(self.key("plan"), index)
        if pool is not None:
            take_routes(self.problem, pool, plan, round(self.options.chance * CERTAIN), stream(key))
        while plan.counters[OPEN]:
            self.check_time()
            construct(self.problem, plan, neighbours(self.ops.packed), rule, key, CALL_ROUTES)
        if self.best is None or self.generation == 0:  # a large first population may never be finished
            self.scored([plan.row])
        return plan.row

    def route_sums(self, plans: Array) -> tuple[Array, Array, Array, Array]:
        """Where each route starts in the flattened plans, its load, its distance, and whether it keeps the rules."""
        packed, visits = self.ops.packed, plans.reshape(-1)
        cells = np.flatnonzero(visits | np.roll(visits, 1))  # the visits, and the depot after each route
        stops = visits[cells] & 0xFFFF
        edges, firsts = packed.distance(np.roll(stops, 1), stops), np.flatnonzero(np.roll(stops, 1) == 0)
        load, distance, service, holes = (
            np.add.reduceat(values, firsts)
            for values in (visits[cells] >> 16, edges, self.problem.service[stops], edges // NO_ROAD)
        )
        return cells[firsts], load, distance, (distance + service <= self.problem.limit) & (holes == 0)

    def scored(self, rows: list[Array]) -> tuple[Array, Array]:
        plans = np.array(rows)
        start, _, distance, sound = self.route_sums(plans)
        owner, keys = start // self.width, np.zeros(len(plans), np.int64)
        np.add.at(keys, owner, distance)
        routes = np.bincount(owner, minlength=len(plans))
        faults = np.bincount(owner[~sound], minlength=len(plans))
        faults += np.maximum(0, routes - min(self.instance.vehicles or 1 << 62, 1 << 62))
        faults += self.ops.n - np.array([np.count_nonzero(np.bincount(row & 0xFFFF)[1:]) for row in plans])
        keys = np.where(faults > 0, INFEASIBLE + faults, keys)
        self.offer(plans, keys)
        return plans, keys

    def pool(self, plans: Array) -> Pool:
        """The routes that leave no more room unused than the average vehicle must, the fittest first."""
        start, load, distance, sound = self.route_sums(plans)
        slack = -(-self.empty_plan().counters[SLACK] // self.vehicles)
        fitness = distance if self.options.fitness == 1 else -load / np.maximum(distance, 1)
        order = np.argsort(fitness, kind="stable")
        start = start[order[(sound & (load >= self.problem.capacity[0] - slack))[order]]]
        return Pool(
            plans.reshape(-1), start, np.zeros(len(start), np.uint8), np.zeros(len(start) + 1, np.int64)
        )
