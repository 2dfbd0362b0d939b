"""The default method: plans anneal in parts, and are recombined between coolings. See docs/methods.md."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...engine.backends import Array
from ...model.records.day_table import RELOAD_AT_ZERO
from ...model.records.problem import INFEASIBLE, ROUTES
from . import sizing
from .annealing import Annealing, AnnealingOptions
from .base import MENDING_STEPS

OPERATORS = "repair", "evaluate", "cut", "ruin_recreate", "merge", "select_ranks", "ranking", "take_rows"
USUAL_SIZE = 10  # stops on a route, up to which the starting temperatures are stated
MOST_WARMTH = 4  # where all distance lies between customers
SMALL_START, SMALL_END = 1.6, 2.3  # multiply the temperatures of a small instance
RICH_START, RICH_END = 2.5, 1.5  # and of a rich one, whose fleet changes only when hot
TRIAL_ROUNDS = 50  # that time a device
HALVINGS = 4  # of a population of deep plans in its last cooling, for each doubling of its size


@dataclass(frozen=True)
class RuinRecreateOptions(AnnealingOptions):
    parts: int = 0  # into which each plan is cut; 0 to choose
    team: int = 0  # of workers for each part; 0 to choose


class RuinRecreate(Annealing):
    options_type = RuinRecreateOptions
    bytes_per_customer = 60
    saved = (*Annealing.saved, "weights", "mean_size", "team", "record", "warmth")
    on_host = (*Annealing.on_host, "record")
    sized = ("parts", "team")

    def default_population(self) -> int:
        return sizing.population(self.ops.n, self.ops.backend.workers, self.budget)

    def warm_up(self) -> None:
        self.ops.load(*OPERATORS, savings=True)

    def start(self, initial: Array | None) -> None:
        ops = self.ops
        plans = ops.first_plan(self.rng("start"), MENDING_STEPS) if initial is None else initial
        self.mean_size = self.mean_size_of(plans)
        self.warmth = self.warmth_for(plans[0])
        self.settle_in(plans, is_given=initial is not None)

    def mean_size_of(self, plans: Array) -> float:
        """The stops on a route of the first plan."""
        return self.ops.n / max(1, int(self.ops.backend.to_host(self.ops.evaluate(plans)[0])[ROUTES]))

    def settle_in(self, plans: Array, is_given: bool) -> None:
        population, self.parts, self.team = self.chosen_sizes(plans)
        self.resize(population)
        self.record = np.zeros(self.rows)  # each plan's keys, summed since a selection
        self.weights = self.ops.first_weights(self.rows, soft=population > 2)
        self.populate(plans, self.ranking(plans), is_given)

    def chosen_sizes(self, start: Array) -> sizing.Sizes:
        n, backend, options = self.ops.n, self.ops.backend, self.options
        given = sizing.Sizes(self.given_population or 0, min(n, options.parts), options.team)
        # A run that ends by its generations must not depend on the threads.
        threads = backend.workers if self.budget.generations is None and not self.fills_device else 2
        usual = given.parts or min(n, sizing.parts(n, self.mean_size, self.population, threads))
        sizes = sizing.Sizes(self.population, usual, given.team or 1)
        if not self.fills_device:
            return sizes
        rounds = self.device_rounds(start, usual)
        return sizing.for_device(n, self.mean_size, rounds, backend.workers, self.ops.largest_team, given)

    def device_rounds(self, start: Array, parts: int) -> float:
        """That the budget allows. Timed with the largest team, which has a multiprocessor to itself."""
        if self.budget.generations is not None:
            return float(self.budget.generations * (self.options.steps or sizing.TEAM_ROUNDS))
        ops, team = self.ops.for_rows(np.zeros(1, np.int64), len(start)), self.ops.largest_team
        pieces, allowances = ops.cut(start[:1], parts, 0)
        trial = partial(
            ops.anneal,
            pieces,
            TRIAL_ROUNDS,
            self.options.end_temperature,
            0,
            allowances=allowances,
            team=team,
        )
        return self.budget.left() * TRIAL_ROUNDS / max(1e-9, ops.backend.seconds(trial))

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        since_version_1 = {"team": 1, "warmth": 1.0, "record": np.zeros(self.population)}
        super().restore({**since_version_1, **state}, same_budget)

    def is_deep(self) -> bool:
        """Whether each of several plans has several workers."""
        return self.population > 1 and self.parts * self.team > 1 and not self.options.independent

    def cooling_steps(self) -> int:
        return sizing.cooling_steps(self.ops.n)

    def warmth_for(self, plan: Array) -> float:
        """The layout of longer routes sets at a higher temperature. Long ways from the depot already raise it."""
        stops = np.pad(self.ops.backend.to_host(plan), 1).clip(0) % RELOAD_AT_ZERO
        edges = self.ops.packed.distance(stops[:-1], stops[1:])
        inner_share = edges[(stops[:-1] > 0) & (stops[1:] > 0)].sum() / max(1, edges.sum())
        return max(1.0, min(math.sqrt(self.mean_size / USUAL_SIZE), MOST_WARMTH * float(inner_share)))

    def temperatures(self) -> tuple[float, float]:
        """A small plan sets early, and is often at its best while still warm, so its time goes to higher ones."""
        (start, end), share = super().temperatures(), sizing.smallness(self.ops.n)
        is_first = self.top_heat == self.options.start_temperature
        if self.ops.problem.types:
            return start * RICH_START ** (1 if is_first else 1 - share), end * max(RICH_END, SMALL_END**share)
        return start * SMALL_START ** (share * is_first), end * SMALL_END**share

    def gather(self) -> None:
        if self.best is not None and self.best.key < INFEASIBLE and not self.options.independent:
            self.plans = self.best_rows()

    def anneal(self, steps: int, heat: float) -> None:
        ops = self.ops
        if self.parts == 1:
            self.plans, best, _, self.weights = ops.anneal(
                self.plans, steps, heat, self.key("anneal"), weights=self.weights, team=self.team
            )
        else:
            pieces, allowances = ops.cut(self.plans, self.parts, self.key("cut"))
            annealed = ops.anneal(
                pieces, steps, heat, self.key("anneal"), allowances=allowances, team=self.team
            )
            self.plans, best = ops.join(annealed.current, self.parts), ops.join(annealed.best, self.parts)
        keys = self.ranking(best)
        self.remember(best, keys)
        if self.is_deep():
            self.record = self.record + keys
        if not self.options.independent:
            self.collect(best)
        self.remember_closest()

    def best_rows(self) -> Array:
        assert self.best is not None
        return self.spread(self.best.plan.reshape(self.ops.instances, -1))

    def remember_closest(self) -> None:
        """Until there is a feasible plan, the plans as they are compete."""
        if self.best is not None and self.best.key >= INFEASIBLE:
            self.remember(self.plans)

    def remember(self, plans: Array, keys: Array = None) -> None:
        self.found, self.found_keys = self.better(self.found, self.found_keys, plans, keys)

    def collect(self, plans: Array) -> None:
        """Give the best plan so far the groups of routes that one of these serves more cheaply."""
        merged = self.ops.merge(self.best_rows(), plans)
        self.offer(merged, self.ranking(merged))

    def selections_per_cooling(self) -> float:
        if self.is_deep():
            return HALVINGS * math.log2(self.population)
        return super().selections_per_cooling() - sizing.smallness(self.ops.n)

    def select(self) -> None:
        """Replace every plan by the merge of two parents. Close relatives add up their gains this way.

        The cost of a large warm plan is mostly noise, so deep plans are judged by their record, and the better
        half replaces the worse. Others are drawn by the rank of their cost.
        """
        ops, count, keys = self.ops, self.population, self.ranking(self.plans)
        if self.is_deep():
            turn, half = np.arange(count), (count + 1) // 2
            mothers, fathers = (
                self.ranked(self.record, ranks % half) for ranks in (turn, turn + turn // half)
            )
            self.record = np.zeros(self.rows)
        else:
            mothers, fathers = (self.drawn(keys, who) for who in ("mothers", "fathers"))
        hers, his = ops.take(self.plans, mothers), ops.take(self.plans, fathers)
        self.plans = self.better(hers, keys[mothers], ops.merge(hers, his))[0]

    def ranked(self, keys: Array, ranks: Array) -> Array:
        """The rows that have these ranks among their instance's."""
        order = np.argsort(keys.reshape(-1, self.population), axis=1, kind="stable")
        return (order[:, ranks] + np.arange(0, self.rows, self.population)[:, None]).reshape(-1)

    def drawn(self, keys: Array, purpose: str) -> Array:
        return self.ranked(keys, self.by_rank(np.arange(self.population), purpose))

    def breed(self) -> None:
        """Start each row anew from its elite plan, with the routes of one region taken from another's."""
        ops, count, size = self.ops, self.rows, self.population
        merged = self.better(self.found, self.found_keys, ops.merge(self.found, self.elite))[0]
        self.elite, self.elite_keys = self.better(self.elite, self.elite_keys, merged)
        fathers = self.drawn(self.elite_keys, "donors")
        fathers = np.where(
            fathers == np.arange(count), fathers // size * size + (fathers + 1) % size, fathers
        )
        regions = int(self.rng("regions").integers(2, 5))
        hers, his = (
            ops.cut(parents, regions, self.key("region"))[0]
            for parents in (self.elite, ops.take(self.elite, fathers))
        )
        is_first = np.arange(count * regions) % regions == 0  # both first parts lie around the same customer
        children = ops.replaced(hers, his, is_first).reshape(count, -1)
        self.plans = self.found = ops.repair(children, 0, fewest=2)[0]
        self.found_keys, self.record = self.ranking(self.plans), np.zeros(count)

    def welcome(self, plans: Array, keys: Array) -> None:
        """In the last cooling, the worst plans also merge with the migrants."""
        super().welcome(plans, keys)
        if self.end == 1:
            ops, own_keys = self.ops, self.ranking(self.plans)
            worst = np.argsort(own_keys, kind="stable")[::-1][: len(plans)]
            merged = ops.merge(plans[: len(worst)], ops.take(self.plans, worst))
            self.plans = self.displaced(self.plans, own_keys, merged, self.ranking(merged))[0]
