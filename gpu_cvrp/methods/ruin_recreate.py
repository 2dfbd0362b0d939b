"""The default method: plans anneal in parts, and are recombined between coolings. See docs/methods.md."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ..backends import Array
from ..operators import INFEASIBLE, cooled
from ..problem import ROUTES
from ..savings import Savings, load_savings
from . import sizing
from .base import Method, Options, TimeUp

QUENCH = 0.04  # the last share of a cooling, in which the temperature runs down to 0
LONG_ROUTES = 30  # mean stops from which 2-opt runs between generations
MENDING_STEPS = 200


@dataclass(frozen=True)
class RuinRecreateOptions(Options):
    start_temperature: float = 0.4  # temperatures are shares of the mean edge
    reheat_temperature: float = 0.22  # for later coolings, and for a plan given to start from
    end_temperature: float = 0.02
    steps: int = 0  # for each part in a generation; 0 for 20 a customer
    parts: int = 0  # into which each plan is cut; 0 to choose
    independent: bool = False  # no selection and no recombination: one cooling of each plan


class RuinRecreate(Method):
    options_type = RuinRecreateOptions
    bytes_per_customer = 60

    def default_population(self) -> int:
        return sizing.population(self.ops.n, self.ops.backend.workers, self.budget)

    def warm_up(self) -> None:
        self.ops.load("repair", "evaluate", "cut", "ruin_recreate", "merge", "two_opt", "select_ranks")
        load_savings()

    def start(self, initial: Array | None) -> None:
        ops, options = self.ops, self.options
        self.top_heat = options.start_temperature if initial is None else options.reheat_temperature
        if initial is None:
            initial = ops.repair(
                ops.backend.asarray(Savings(ops.instance._fixed).plan()[None]), MENDING_STEPS
            )[0]
        keys, everyone = ops.ranking(initial), self.xp.zeros(self.population, np.int64)
        self.offer(initial, keys)
        self.mean_size = ops.n / max(1, int(ops.evaluate(initial)[0, ROUTES]))
        self.parts = min(ops.n, options.parts or sizing.parts(ops.n, self.mean_size, self.population))
        waves = math.ceil(self.population * self.parts / ops.backend.workers)
        self.pace = sizing.Pace(
            self.budget, options.steps or sizing.generation_steps(ops.n, self.parts, self.population), waves
        )
        self.interacting = self.population > 1 and not options.independent

        # Each row has the plan that it anneals, the best of this cooling, and the best of earlier ones.
        self.plans = self.found = self.elite = initial[everyone]
        self.found_keys = self.elite_keys = keys[everyone]
        self.weights = ops.first_weights(self.population, soft=self.population > 2)
        self.haste = 1.0  # how many times shorter than usual this cooling is
        self.begin, self.end, self.selections = 0.0, 1.0, 0  # of this cooling, in the budget

    def advance(self) -> None:
        progress, began = self.budget.progress(self.generation), time.perf_counter()
        steps = self.pace.steps()
        if steps == 0:
            raise TimeUp
        if self.interacting and self.end < 1 and progress >= self.end - 1e-9:
            self.breed()
            self.begin, self.top_heat = progress, self.options.reheat_temperature
            if self.ops.n <= sizing.SMALL:  # quick or hot coolings find the narrow basins
                quick, hot = self.rng("cooling").random(2).tolist()
                self.haste, self.top_heat = 20**quick, min(1.0, self.top_heat * 5**hot)
            self.plan_cooling()
        elif self.interacting and self.generation < 3 and not self.begin:
            self.plan_cooling()  # again, as the pace becomes known
        cooling = min(1.0, (progress - self.begin) / max(1e-9, self.end - self.begin))
        due = int(cooling * (1 + math.log2(self.population)))
        if self.interacting and self.end == 1 and due > self.selections:
            self.selections = due
            self.select()
        heat = cooled(self.top_heat, self.options.end_temperature, cooling) * min(1.0, (1 - cooling) / QUENCH)
        steps = min(steps, self.usual_steps())
        self.anneal(steps, heat)
        self.pace.record(steps, time.perf_counter() - began)

    def usual_steps(self) -> int:
        return self.options.steps or math.ceil(self.pace.most_steps / math.sqrt(self.haste))

    def plan_cooling(self) -> None:
        """Divide what is left of the budget into coolings of about the right length."""
        steps, budget = sizing.cooling_steps(self.ops.n) / self.parts / self.haste, self.budget
        if budget.generations is not None:
            share = steps / self.usual_steps() / budget.generations
        else:
            share = steps * self.pace.step_seconds / (budget.seconds or 1.0)
        coolings = round((1 - self.begin) / share)
        self.end = self.begin + (1 - self.begin) / coolings if coolings > 1 else 1.0

    def anneal(self, steps: int, heat: float) -> None:
        ops = self.ops
        if self.parts == 1:
            self.plans, best, _, self.weights = ops.anneal(
                self.plans, steps, heat, self.key("anneal"), weights=self.weights
            )
        else:
            pieces, allowances = ops.cut(self.plans, self.parts, self.key("cut"))
            annealed = ops.anneal(pieces, steps, heat, self.key("anneal"), allowances=allowances)
            self.plans, best = ops.join(annealed.current, self.parts), ops.join(annealed.best, self.parts)
        if self.mean_size >= LONG_ROUTES:
            self.plans = ops.two_opt(self.plans)
        self.remember(best)
        if self.mean_size >= LONG_ROUTES or (self.best is not None and self.best.key >= INFEASIBLE):
            self.remember(self.plans)

    def remember(self, plans: Array) -> None:
        self.found, self.found_keys = self.better(self.found, self.found_keys, plans)

    def better(self, plans: Array, keys: Array, others: Array) -> tuple[Array, Array]:
        """Row by row, `others` where they are no worse than `plans`."""
        other_keys = self.ops.ranking(others)
        self.offer(others, other_keys)
        return self.xp.where((other_keys <= keys)[:, None], others, plans), self.xp.minimum(keys, other_keys)

    def select(self) -> None:
        """Replace every plan by the merge of two drawn by rank. Close relatives add up their gains this way."""
        ops, keys = self.ops, self.ops.ranking(self.plans)
        mothers, fathers = (
            ops.select(keys, self.population, self.key(who)) for who in ("mothers", "fathers")
        )
        children = ops.merge(self.plans[mothers], self.plans[fathers])
        self.plans = self.better(self.plans[mothers], keys[mothers], children)[0]

    def breed(self) -> None:
        """Start each row anew from its elite plan, with the routes of one region taken from another's."""
        ops, count = self.ops, self.population
        merged = self.better(self.found, self.found_keys, ops.merge(self.found, self.elite))[0]
        self.elite, self.elite_keys = self.better(self.elite, self.elite_keys, merged)
        fathers = ops.select(self.elite_keys, count, self.key("donors"))
        fathers = self.xp.where(fathers == self.xp.arange(count), (fathers + 1) % count, fathers)
        regions = int(self.rng("regions").integers(2, 5))
        hers, his = (
            ops.cut(parents, regions, self.key("region"))[0].reshape(count, regions, -1)
            for parents in (self.elite, self.elite[fathers])
        )
        hers[:, 0] = his[:, 0]  # both first parts lie around the same customer
        self.plans = self.found = ops.repair(hers.reshape(count, -1), 0, fewest=2)[0]
        self.found_keys = ops.ranking(self.plans)
