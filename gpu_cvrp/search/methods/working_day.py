"""The default method for instances with a day table."""

from typing import Any

import numpy as np

from ...engine.backends import Array
from ...engine.day import DayOperators
from ...model.records.problem import INFEASIBLE
from . import sizing
from .base import TimeUp
from .ruin_recreate import RuinRecreate

MOST_SHARE = 0.6  # of the budget, for squeezing
PATIENCE = 0.3  # the share after which it gives up, if no route has gone
STEP_PATIENCE = 3_000  # or else the steps, for each customer
HEAT = 0.3  # of the steps that leave the same stops out
WARMTH = 2  # multiplies the temperature at which a cooling starts after squeezing, when plans are tight


class WorkingDay(RuinRecreate):
    """Its steps take longer, so it has fewer plans."""

    def default_population(self) -> int:
        return sizing.population(self.ops.n, self.ops.backend.workers, self.budget, self.ops.step_effort)


class FewestRoutes(WorkingDay):
    """It squeezes routes out before it anneals.

    Meanwhile each row lacks a route and some stops. Once one has served them all, all start from that.
    """

    saved = (*RuinRecreate.saved, "squeezed", "absences", "is_squeezing", "last_success", "idle_steps")
    ops: DayOperators

    def start(self, initial: Array | None) -> None:
        super().start(initial)
        workers = self.ops.backend.workers if self.budget.generations is None else 2
        self.is_squeezing = True
        self.start_from_best(max(2, workers))
        self.set_pace()

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        super().restore(state, same_budget)
        self.set_pace()

    def set_pace(self) -> None:
        super().set_pace()
        if getattr(self, "is_squeezing", False):
            waves = -(-len(self.squeezed) // self.ops.backend.workers)
            self.pace = sizing.Pace(self.budget, self.options.steps or max(500, 10 * self.ops.n), waves)

    def warmth_for(self, plan: Array) -> float:
        return WARMTH * super().warmth_for(plan)

    def start_from_best(self, rows: int) -> None:
        assert self.best is not None
        self.squeezed = self.ops.take(self.best.plan[None], np.zeros(rows, np.int64))
        self.absences = self.xp.zeros((rows, self.ops.n + 1), np.int64)
        self.last_success, self.idle_steps = self.budget.progress(self.generation), 0

    def take_squeezed(self, toll: int) -> None:
        """A row that lacks a few stops gets its route back. That is nearly empty, which leaves the annealer room."""
        assert self.best is not None
        rows = self.ops.take(self.ops.repair(self.squeezed, 0)[0], np.arange(self.rows) % len(self.squeezed))
        self.plans = self.ops.replaced(self.plans, rows, self.ranking(rows) // toll <= self.best.key // toll)

    def advance(self) -> None:
        assert self.best is not None
        progress, toll = self.budget.progress(self.generation), self.ops.packed.toll
        is_patient = progress - self.last_success < PATIENCE and self.idle_steps < STEP_PATIENCE * self.ops.n
        if self.is_squeezing and not (is_patient and progress < MOST_SHARE and self.best.key >= 2 * toll):
            self.is_squeezing, plan = False, self.best.plan[None]
            self.mean_size = self.mean_size_of(plan)
            self.settle_in(plan, is_given=False)
            self.take_squeezed(toll)
            self.opening = progress
            self.plan_cooling()
        if not self.is_squeezing:
            return super().advance()
        steps, began, before = self.pace.steps(), self.budget.elapsed(), self.best.key
        if steps == 0:
            raise TimeUp
        self.squeezed, self.absences, best = self.ops.squeeze(
            self.squeezed, self.absences, steps, HEAT, self.key("squeeze")
        )
        self.offer(best, self.ranking(best))
        self.idle_steps += steps
        if self.best.key < INFEASIBLE and self.best.key // toll < before // toll:
            self.start_from_best(len(self.squeezed))
        self.steps_made += steps * len(self.squeezed)
        self.pace.record(steps, self.budget.elapsed() - began)
