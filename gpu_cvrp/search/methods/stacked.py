"""The default method on a stack of instances. They share a schedule, and each has a population of its own."""

from ...engine.backends import Array
from ...engine.table import STEP_EFFORT
from ...model.problem import INFEASIBLE, NO_CHOICE, ROUTES
from . import sizing
from .base import MENDING_STEPS, Best, Budget
from .ruin_recreate import OPERATORS, RuinRecreate


class StackedRuinRecreate(RuinRecreate):
    """`best` holds a key and a plan for each instance."""

    best: Best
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
        self.settle_in(self.ops.mended(initial, MENDING_STEPS), is_given=False)

    def chosen_sizes(self, start: Array) -> sizing.Sizes:
        ops, options = self.ops, self.options
        given = sizing.Sizes(self.given_population or 0, min(ops.n, options.parts), options.team)
        if not self.fills_device:
            return sizing.Sizes(self.population, given.parts or 1, given.team or 1)
        rounds, workers = self.device_rounds(start, 1), ops.backend.workers // ops.instances
        if workers < 2:
            population = given.population or self.population_for(Budget(rounds * STEP_EFFORT * 1e-9, None))
            return sizing.Sizes(population, given.parts or 1, given.team or 1)
        mean_size = ops.n / max(1, int(ops.evaluate(start)[0, ROUTES]))
        return sizing.for_device(
            ops.n, mean_size, rounds, workers, min(workers, ops.backend.largest_team), given
        )

    def offer(self, plans: Array, keys: Array) -> None:
        each = self.xp.ascontiguousarray(keys).reshape(self.ops.instances, -1)
        rows = each.argmin(axis=1) + self.xp.arange(0, len(keys), each.shape[1])
        found = Best(keys[rows], plans[rows])
        known = self.best or found
        plan = self.xp.where((found.key < known.key)[:, None], found.plan, known.plan)
        self.best = Best(self.xp.minimum(found.key, known.key), plan)

    def gather(self) -> None:
        if not self.options.independent:
            self.plans = self.xp.where(
                self.spread(self.best.key < INFEASIBLE)[:, None], self.best_rows(), self.plans
            )

    def remember_closest(self) -> None:
        if bool((lacking := self.best.key >= INFEASIBLE).any()):
            self.remember(
                self.plans, self.xp.where(self.spread(lacking), self.ops.ranking(self.plans), NO_CHOICE)
            )

    def rehearse(self) -> None:
        for stage in (self.step, self.select, self.gather, self.breed):
            stage()
