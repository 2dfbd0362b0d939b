"""The default method: a population of plans anneals in parts, and is recombined between coolings."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ..backends import Array
from ..operators import INFEASIBLE, STEP_EFFORT, cooled
from ..problem import ROUTES
from ..savings import Savings, load_savings
from .base import Method, Options

PART_CUSTOMERS = 200
PART_ROUTES = 8  # a part holds at least about this many
STEPS_PER_CUSTOMER = 20  # in one generation
SHORTEST_COOLING = 10  # generations
FEWEST_GENERATIONS = 40  # in a time limit
LONGEST_GENERATION = 0.25  # seconds for one part's steps, which cannot be interrupted
LONG_ROUTES = 30  # mean stops from which 2-opt runs between generations
MENDING_STEPS = 200
SELECTIONS = 10  # in the last cooling


@dataclass(frozen=True)
class RuinRecreateOptions(Options):
    start_temperature: float = 0.4  # as a share of the mean edge
    reheat_temperature: float = 0.15
    end_temperature: float = 0.012
    steps: int = 0  # for each part in a generation; 0 for 20 a customer
    parts: int = 0  # into which each plan is cut; 0 to choose
    selection: bool = True  # false leaves the plans independent
    k: int = 3
    plus: bool = True
    soft: bool = True


class RuinRecreate(Method):
    options_type = RuinRecreateOptions
    bytes_per_customer = 60

    def cooling_steps(self) -> int:
        """About what one plan needs for a cooling; beyond it, recombination pays better than more steps."""
        n = self.ops.n
        return max(self.options.k * n * n, SHORTEST_COOLING * STEPS_PER_CUSTOMER * n)

    def default_population(self) -> int:
        workers, n, budget = self.ops.backend.workers, self.ops.n, self.budget
        parts = max(1, round(n / PART_CUSTOMERS))
        if self.is_wide:
            return max(1, workers // parts)
        if budget.generations is not None or budget.seconds is None:
            return max(1, min(8, 800 // n))  # whatever the threads, so that the run repeats
        coolings = budget.seconds * workers * 1e9 / STEP_EFFORT / self.cooling_steps()
        if coolings < 4 * workers:
            return max(1, workers // max(2, parts))
        return workers * max(1, round(min(math.sqrt(coolings), 32 * workers) / workers))

    def warm_up(self) -> None:
        self.ops.load("repair", "evaluate", "cut", "ruin_recreate", "merge", "two_opt", "select_ranks")
        load_savings()

    def start(self, initial: Array | None) -> None:
        ops, xp = self.ops, self.xp
        if initial is None:
            initial = ops.repair(ops.backend.asarray(Savings(ops.instance._fixed).plan()[None]), MENDING_STEPS)[0]
        self.offer(initial, ops.ranking(initial))
        self.plans = self.elite = self.found = initial[xp.zeros(self.population, np.int64)]
        self.found_keys = self.elite_keys = ops.ranking(self.plans)
        self.mean_size = ops.n / max(1, int(ops.evaluate(initial)[0, ROUTES]))
        self.parts = self.options.parts or self.choose_parts()
        self.steps = self.options.steps or max(500, STEPS_PER_CUSTOMER * ops.n // self.parts)
        self.weights = ops.first_weights(self.population, self.options.soft and self.population > 2)
        self.step_seconds = None
        self.begin, self.end, self.selections = 0.0, None, 0

    def choose_parts(self) -> int:
        parts = max(1, round(self.ops.n / max(PART_CUSTOMERS, PART_ROUTES * self.mean_size)))
        if self.population == 1 and self.ops.n > PART_ROUTES * self.mean_size:
            parts += parts % 2
        return parts

    def plan_cooling(self) -> None:
        budget = self.budget
        if self.population == 1 or not self.options.selection:
            self.end = 1.0
            return
        steps = self.cooling_steps() / self.parts
        share = steps / self.steps / budget.generations if budget.generations else steps * self.step_seconds / budget.seconds
        left = 1 - self.begin
        self.end = self.begin + left / max(1, round(left / share))

    def advance(self) -> None:
        ops, options = self.ops, self.options
        progress = self.budget.progress(self.generation)
        if self.end is not None and progress >= self.end and self.end < 1 - 1e-9:
            self.breed()
            self.begin = progress
            self.plan_cooling()
        cooling = 0.0 if self.end is None else (progress - self.begin) / (self.end - self.begin)
        heat = cooled(options.reheat_temperature if self.begin else options.start_temperature, options.end_temperature, cooling)
        steps = self.affordable_steps()
        began = time.perf_counter()
        if self.parts == 1:
            annealed = ops.anneal(self.plans, steps, heat, self.key("anneal"), weights=self.weights)
            self.weights = annealed.weights
        else:
            pieces, allowances = ops.cut(self.plans, self.parts, self.key("cut"))
            annealed = ops.anneal(pieces, steps, heat, self.key("anneal"), allowances=allowances)
        self.plans = annealed.current.reshape(self.population, -1)
        best = annealed.best.reshape(self.population, -1)
        if self.mean_size >= LONG_ROUTES:
            self.plans = ops.two_opt(self.plans)
        if self.parts > 1:
            best = ops.merge(best, best)
        keys = ops.ranking(best)
        self.offer(best, keys)
        better = keys <= self.found_keys
        self.found, self.found_keys = self.xp.where(better[:, None], best, self.found), self.xp.minimum(keys, self.found_keys)
        seconds = (time.perf_counter() - began) / steps
        self.step_seconds = seconds if self.step_seconds is None or self.generation < 3 else 0.7 * self.step_seconds + 0.3 * seconds
        if self.end is None and self.generation >= 1:
            self.plan_cooling()
        if self.generation == 0 or (self.begin == 0 and cooling < .5):
            self.found, self.found_keys = best, keys

    def breed(self) -> None:
        ops, xp, count = self.ops, self.xp, self.population
        plans, keys = self.found, self.found_keys
        if self.begin:
            merged = ops.merge(plans, self.elite)
            merged_keys = ops.ranking(merged)
            self.offer(merged, merged_keys)
            if self.options.plus:
                plans, keys = xp.concatenate([self.elite, merged]), xp.concatenate([self.elite_keys, merged_keys])
                kept = self.survivors(plans, keys)
                plans, keys = plans[kept], keys[kept]
            else:
                better = merged_keys <= self.elite_keys
                plans, keys = xp.where(better[:, None], merged, self.elite), xp.minimum(merged_keys, self.elite_keys)
        self.elite, self.elite_keys = plans, keys
        rng = self.rng("breed")
        chosen = ops.select(keys, count, self.key("fathers"))
        chosen = xp.where(chosen == xp.arange(count), (chosen + 1) % count, chosen)
        parts = int(rng.integers(2, 5))
        hers, his = (ops.cut(rows, parts, self.key("region"))[0].reshape(count, parts, -1) for rows in (plans, plans[chosen]))
        hers[:, 0] = his[:, 0]
        self.plans = self.found = ops.repair(hers.reshape(count, -1), 0, 2)[0]
        self.found_keys = ops.ranking(self.plans)

    def affordable_steps(self) -> int:
        budget = self.budget
        if budget.seconds is None:
            return self.steps
        waves = -(-self.population * self.parts // self.ops.backend.workers)
        step_seconds = self.step_seconds or waves * 20 * STEP_EFFORT * 1e-9
        seconds = budget.left()
        if budget.generations is None:
            seconds = min(seconds, budget.seconds / FEWEST_GENERATIONS, LONGEST_GENERATION * waves)
        return max(1, min(self.steps, math.ceil(seconds / step_seconds)))
