"""The operators for rich instances. They have kernels of their own, so that a plain instance pays nothing."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.records import problem as column
from ..model.records.cluster_index import ClusterIndex
from ..model.records.packed import Stack
from ..model.records.problem import ACROSS_GAPS, Problem, blank_problem
from .backends import Array, Backend, open_backend
from .operators import Operators
from .stacked import StackedOperators
from .table import STEP_EFFORT

GENETIC = "decode", "encode", "random_genes", "mutate", "crossover"  # these number the customers from 1
GAP_STEPS, MOST_GAP_STEPS = 200, 20_000  # of mending across missing roads: for each customer, and in all
IN_PLACE_OF = {
    **{name: [f"rich_{name}"] for name in ("evaluate", "two_opt", "repair", "merge")},
    **{"costs": ["rich_evaluate"], "ruin_recreate": ["rich_recreate"], "cut": ["cut", "cut_rich"]},
}


class RichOperators(Operators):
    """Every route that they make is sound. A customer that fits nowhere is left out."""

    annealer, step_effort = "rich_recreate", 3 * STEP_EFFORT  # a warp takes about that much longer
    sampler, route_scorer = "rich_sample", "rich_route_scores"

    def _open(self, p: Problem, backend: Backend) -> None:
        super()._open(p, backend)
        self.genes, self.repair_can_fail = p.n + 1 - p.depots, True

    def load(self, *names: str, savings: bool = False) -> None:
        """A first plan comes from `repair`, and not from savings."""
        super().load(*dict.fromkeys(own for name in names for own in IN_PLACE_OF.get(name, [name])))

    def call(self, name: str, *inputs: Any, rows: int = 0) -> list[Array]:
        if name in GENETIC and self.problem.depots > 1:
            return self._genetic.call(name, *inputs, rows=rows)
        return super().call(name, *inputs, rows=rows)

    @cached_property
    def _genetic(self) -> Operators:
        problem = blank_problem()._replace(n=self.genes)
        backend = open_backend(self.backend.name, problem, self.backend.workers)[0]
        return Operators(replace(self.packed, problem=problem), backend)

    def _fleets(self, rows: int) -> Array:
        """No column stands for a whole plan."""
        return self.xp.zeros((rows, 0), np.int64)

    def _repaired(self, plans: Array, fewest: int) -> list[Array]:
        return self.call("rich_repair", plans, self._near, fewest, self.xp.empty((len(plans), 0), np.int16))

    def _put_back(self, plans: Array, orders: Array) -> Array:
        return self.call("rich_repair", plans, self._near, 0, orders)[0]

    def split_tours(self, tours: Array) -> Array:
        return self._completed(*self.call("rich_split", tours))

    def nearest_neighbour(self, population: int, key: int) -> Array:
        """Where no neighbour has a weight, `sample` takes the nearest."""
        return self.sample(self.xp.zeros(self._near.shape, np.float32), population, False, key)

    def _mend(self, plans: Array, mended: Array, steps: int) -> tuple[Array, Array]:
        """On one-way roads there may be no way to a feasible plan on which every route stays sound."""
        plans, mended = super()._mend(plans, mended, steps)
        if not self.problem.missing_roads:
            return plans, mended
        steps = max(steps, min(GAP_STEPS * self.n, MOST_GAP_STEPS))
        return self._anneal_unmended(plans, mended, steps, ACROSS_GAPS)

    def costs(self, plans: Array) -> Array:
        return self.evaluate(plans)[:, column.COST].copy()

    def evaluate(self, plans: Array) -> Array:
        return self.call("rich_evaluate", plans)[0]

    def two_opt(self, plans: Array) -> Array:
        return self.call("rich_two_opt", plans)[0]

    def merge(self, mothers: Array, fathers: Array) -> Array:
        """Both parents must be as `repair` leaves them."""
        return self.call("rich_merge", mothers, fathers)[0]

    def decode(self, genes: Array, index: ClusterIndex) -> Array:
        plans = super().decode(genes, index)
        return self.call(
            "assign_vehicles", (plans + (plans > 0) * np.int16(self.problem.depots - 1)).astype(np.int16)
        )[0]

    def encode(self, plans: Array, index: ClusterIndex) -> Array:
        numbered = self.xp.maximum(plans, np.int16(self.problem.depots - 1)) - np.int16(
            self.problem.depots - 1
        )
        return super().encode(numbered, index)

    def cut(self, plans: Array, parts: int, key: int) -> tuple[Array, Array]:
        """A part ends with its share of the customers that are left out, and is allowed vehicles of each type."""
        cuts = super().cut(self.xp.maximum(plans, np.int16(0)), parts, key)[0].reshape(len(plans), -1)
        pieces, allowances = self.call(
            "cut_rich", plans, cuts, self._near, parts, self._row_key(key, len(plans))
        )
        return pieces, allowances

    def inserted(self, rows: Array) -> Array:
        return self.repair(rows, 0, fewest=0)[0]

    def first_plan(self, rng: np.random.Generator, steps: int) -> Array:
        return self.repair(self.xp.zeros((1, 1), np.int16), steps, fewest=0)[0]


class StackedRichOperators(RichOperators, StackedOperators):
    pass


def stacked_operators(stack: Stack, backend: Backend, first: int) -> StackedOperators:
    return (StackedRichOperators if stack.widest.types else StackedOperators)(stack, backend, first)
