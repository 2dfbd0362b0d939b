"""The default method on a stack of instances. They share a schedule, and each has a population of its own."""

import numpy as np

from ...engine.backends import Array
from ...engine.table import STEP_EFFORT
from ...model.records.problem import INFEASIBLE, NO_CHOICE
from . import sizing
from .base import MENDING_STEPS, Best, Budget
from .ruin_recreate import OPERATORS, RuinRecreate


class StackedRuinRecreate(RuinRecreate):
    """`best` holds a key and a plan for each instance."""

    best: Best
    is_given = False  # whether it starts from the user's own plans, and so at a lower temperature
    fewest_steps = 100  # no thread waits for another here, so short generations gain nothing

    def default_population(self) -> int:
        return self.population_for(self.budget)

    def population_for(self, budget: Budget) -> int:
        share = self.ops.backend.workers / self.ops.instances
        own = Budget(budget.seconds and budget.seconds * min(1.0, share), budget.generations)
        return sizing.population(max(1, self.ops.n), max(1, int(share)), own)

    def warm_up(self) -> None:
        self.ops.load(*OPERATORS)

    def start(self, initial: Array | None) -> None:
        self.settle_in(self.ops.mended(initial, MENDING_STEPS), self.is_given)

    def chosen_sizes(self, start: Array) -> sizing.Sizes:
        ops, options = self.ops, self.options
        given = sizing.Sizes(self.given_population or 0, min(ops.n, options.parts), options.team)
        if not self.fills_device:
            return sizing.Sizes(self.population, given.parts or 1, given.team or 1)
        rounds, workers = self.device_rounds(start, 1), ops.backend.workers // ops.instances
        if workers < 2:
            population = given.population or self.population_for(Budget(rounds * STEP_EFFORT * 1e-9, None))
            return sizing.Sizes(population, given.parts or 1, given.team or 1)
        mean_size = self.mean_size_of(start)
        return sizing.for_device(
            ops.n, mean_size, rounds, workers, min(workers, ops.backend.largest_team), given
        )

    def offer(self, plans: Array, keys: Array) -> None:
        each = keys.reshape(self.ops.instances, -1)
        rows = each.argmin(axis=1) + np.arange(0, len(keys), each.shape[1])
        if self.best is None:
            self.best = Best(keys[rows], self.ops.take(plans, rows))
        elif (improves := keys[rows] < self.best.key).any():
            chosen = np.where(improves, len(each) + rows, np.arange(len(each)))
            self.best = Best(
                np.minimum(keys[rows], self.best.key), self.ops.take(self.best.plan, chosen, plans)
            )

    def gather(self) -> None:
        if not self.options.independent:
            has_plan = (self.best.key < INFEASIBLE).repeat(self.population)
            self.plans = self.ops.replaced(self.plans, self.best_rows(), has_plan)

    def remember_closest(self) -> None:
        if (lacking := self.best.key >= INFEASIBLE).any():
            keys = np.where(lacking.repeat(self.population), self.ranking(self.plans), NO_CHOICE)
            self.remember(self.plans, keys)
