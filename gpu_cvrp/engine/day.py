"""The operators for instances with a day table. They have kernels of their own, so that others pay nothing."""

from typing import Any

import numpy as np

from ..model.records.day_table import SQUEEZING
from ..model.records.problem import Problem
from .backends import Array, Backend
from .day_operator_table import DAY_STEP_EFFORT
from .operators import Operators, slices
from .rich import RichOperators

IN_PLACE_OF = {
    **{name: f"day_{name}" for name in ("evaluate", "two_opt", "repair", "merge", "cut")},
    **{"costs": "day_evaluate", "ruin_recreate": "day_recreate"},
}


class DayOperators(RichOperators):
    """A part of a plan has one worker: the steps of a team are taken one after another."""

    annealer, step_effort = "day_recreate", DAY_STEP_EFFORT

    def _open(self, p: Problem, backend: Backend) -> None:
        super()._open(p, backend)
        self.largest_team = 1

    def load(self, *names: str, savings: bool = False) -> None:
        Operators.load(self, *dict.fromkeys(IN_PLACE_OF.get(name, name) for name in names))

    def _annealed(
        self, rows: Array, allowances: Array, settings: tuple[Any, ...], weights: Array
    ) -> list[Array]:
        near, thresholds, key, rounds, team, heat, mending = settings
        inputs = (
            near,
            thresholds,
            key,
            rounds * team,
            heat,
            mending,
            weights,
            self.xp.zeros((len(rows), 0), np.int64),
        )
        return self.call(self.annealer, rows, allowances, *inputs)[:-1]

    def squeeze(
        self, rows: Array, absences: Array, steps: int, heat: float, key: int
    ) -> tuple[Array, Array, Array]:
        """Looks for plans with fewer routes. Returns the rows and `absences` for the next call, and the best plans.

        The absences are (rows, nodes), and start from 0.
        """
        earlier, weights = None, self.xp.zeros(len(rows), np.int64)
        for share, stream_key in slices(steps, self.step_effort, key):
            settings = self._near, self.thresholds, stream_key, share, round(heat * 65536), SQUEEZING
            rows, best, costs, _, absences = self.call(
                self.annealer, rows, self._fleets(len(rows)), *settings, weights, absences
            )
            best, costs = earlier = self._best_so_far(best, costs, earlier)
        return rows, absences, best

    def _repaired(self, plans: Array, fewest: int) -> list[Array]:
        return self.call("day_repair", plans, self._near, fewest)

    def evaluate(self, plans: Array) -> Array:
        return self.call("day_evaluate", plans, 0)[0]

    def ranking(self, plans: Array) -> Array:
        """A feasible plan's key has its tolls."""
        return self.call("ranking", self.call("day_evaluate", plans, 1)[0])[0]

    def two_opt(self, plans: Array) -> Array:
        return self.call("day_two_opt", plans)[0]

    def merge(self, mothers: Array, fathers: Array) -> Array:
        return self.call("day_merge", mothers, fathers)[0]

    def cut(self, plans: Array, parts: int, key: int) -> tuple[Array, Array]:
        pieces, allowances = self.call("day_cut", plans, self._near, parts, key)
        return pieces, allowances
