"""The operators without input checks, in fixed point: the core of an Evaluator, and what methods call.

Plans are int16 and genes int32, C-contiguous, on the back end's device. The effort passed with each call
only sizes chunks and launches; it never changes a result.
"""

import hashlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..batch.catalogue import Catalogue
from ..model import problem as column
from ..model.cluster_index import ClusterIndex, index_clusters
from ..model.instance import Instance
from ..model.problem import CERTAIN, INFEASIBLE, LARGEST_TEAM, NO_CHOICE, Splitting
from .backends import Array, Backend
from .deliveries import splitting
from .memory import require_memory

LAUNCH_STEPS = 2_000  # of ruin and recreate, where the caller does not say how to slice them
STEP_EFFORT = 2_500
ROW_EFFORT = 50_000_000  # in one launch: Ctrl-C and display watchdogs need it short, and a warp is slow
MENDING_HEAT = 0.3
REPAIR_STEPS = 2_000


def stream(*parts: int | str) -> int:
    """The key of a random stream, such as stream(seed, generation, "mutate")."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest(), "little") >> 1


def slices(steps: int, effort: int, key: int) -> Iterator[tuple[int, int]]:
    """The steps and the random stream of each launch that a search takes. They are the same on every device."""
    count = max(1, -(-steps // max(1, ROW_EFFORT // effort)))
    for at in range(count):
        yield steps * (at + 1) // count - steps * at // count, stream(key, "slice", at) if at else key


class Annealed(NamedTuple):
    current: Array  # the last feasible state of each row, or else its last state
    best: Array  # the best feasible state, or else the row as it came
    costs: Array  # (rows, 2): of `current` and of `best`, or NO_CHOICE where that is not feasible
    weights: Array  # the price of broken rules, to carry into the next call


class Operators:
    def __init__(self, instance: Instance, backend: Backend) -> None:
        self.instance, self.backend, self.xp = instance, backend, backend.xp
        self.problem = instance._fixed.problem
        self.n = self.problem.n
        self.width = max(1, 2 * self.n)  # holds any plan that serves each customer once
        self.repair_can_fail = (
            self.problem.fleet < self.n or self.problem.limited or self.problem.missing_roads
        )
        self._indexes: WeakKeyDictionary[Catalogue, ClusterIndex] = WeakKeyDictionary()

    def load(self, *operators: str) -> None:
        """Compile operators, or load them from the cache: those named, or else all."""
        xp = self.xp
        plans, genes = xp.zeros((0, self.width), np.int16), xp.zeros((0, self.n), np.int32)
        vector, table, flags = xp.zeros(0, np.int64), xp.zeros((0, 2), np.int64), xp.zeros(0, np.bool_)
        index = self._uploaded(index_clusters(self.n, np.zeros(0, np.int64), np.zeros(0, np.int64)))
        arguments: dict[str, tuple[Any, ...]] = {
            "costs": (plans, vector),
            "crossover": (genes, genes, 0, 0, genes),
            "cut": (plans, 0, 0, plans, vector),
            "decode": (genes, index, plans),
            "encode": (plans, index, genes),
            "evaluate": (plans, table),
            "merge": (plans, plans, plans),
            "mutate": (index, 0, 0, 0, genes),
            "nearest_neighbour": (plans, 0, plans),
            "random_genes": (index, 0, genes),
            "relocate": (plans, 0, plans),
            "repair": (plans, 0, plans, flags),
            "ruin_recreate": (plans, vector, vector, 0, 0, 1, 0, 0, plans, plans, table, vector),
            "select_ranks": (vector, 0, 0, vector),
            "split_recreate": (table, Splitting(plans.reshape(-1), *[1] * 5), vector, 0, 0, 0, *[table] * 3),
            "split_tours": (plans, plans),
            "swap_routes": (plans, plans, 0, plans),
            "two_opt": (plans, plans),
        }
        for operator in operators or arguments:
            self.backend.load(operator, *arguments[operator])

    def _uploaded(self, index: ClusterIndex) -> ClusterIndex:
        first, offsets, members, holding = map(self.backend.asarray, index[:4])
        return ClusterIndex(first, offsets, members, holding, index.words)

    def _index(self, catalogue: Catalogue) -> ClusterIndex:
        if catalogue not in self._indexes:
            catalogue._require_for(self.instance)
            self._indexes[catalogue] = self._uploaded(catalogue._index)
        return self._indexes[catalogue]

    def _empty(self, shape: tuple[int, ...], dtype: Any) -> Array:
        needed = math.prod(shape) * np.dtype(dtype).itemsize
        require_memory(f"a result of {shape[0]:,} rows", needed, self.backend)
        return self.xp.empty(shape, dtype)

    def _fill(self, operator: str, shape: tuple[int, ...], dtype: Any, effort: int, *arguments: Any) -> Array:
        """Run an operator whose last argument is its one output."""
        out = self._empty(shape, dtype)
        self.backend.run(operator, shape[0], effort, *arguments, out)
        return out

    def costs(self, plans: Array) -> Array:
        return self._fill("costs", (len(plans),), np.int64, plans.shape[1], plans)

    def evaluate(self, plans: Array) -> Array:
        shape = (len(plans), column.OVERLOAD + self.problem.dims)
        return self._fill("evaluate", shape, np.int64, 3 * plans.shape[1], plans)

    def ranking(self, plans: Array) -> Array:
        """A key for each plan, lower for better: its cost, or INFEASIBLE plus how much it violates."""
        table = self.evaluate(plans)
        violation = table[:, column.VIOLATION]
        return self.xp.where(violation > 0, violation + INFEASIBLE, table[:, column.COST])

    def decode(self, genes: Array, catalogue: Catalogue) -> Array:
        return self._fill(
            "decode", (len(genes), self.width), np.int16, 40 * self.n, genes, self._index(catalogue)
        )

    def encode(self, plans: Array, catalogue: Catalogue) -> Array:
        return self._fill(
            "encode", (len(plans), self.n), np.int32, 100 * self.n, plans, self._index(catalogue)
        )

    def two_opt(self, plans: Array) -> Array:
        effort = plans.shape[1] * (20 + self.problem.longest)
        return self._fill("two_opt", plans.shape, np.int16, effort, plans)

    def repair(self, plans: Array, steps: int, fewest: int = 1) -> tuple[Array, Array]:
        """The plans, and which are feasible. Routes with under `fewest` stops are dissolved first.

        Where greedy insertion fails, it searches for up to `steps` steps.
        """
        xp, p = self.xp, self.problem
        repaired, mended = self._empty((len(plans), self.width), np.int16), xp.empty(len(plans), np.bool_)
        effort = self.n * (100 if p.dense else self.n)
        self.backend.run("repair", len(plans), effort, plans, fewest, repaired, mended)
        if steps and self.repair_can_fail and not bool(mended.all()):
            failed = xp.flatnonzero(~mended)
            rows = self.anneal(repaired[failed], steps, MENDING_HEAT, stream("mend"), mending=True).current
            repaired[failed] = rows
            mended[failed] = self.ranking(rows) < INFEASIBLE
        return repaired, mended

    def random_genes(self, catalogue: Catalogue, population: int, key: int) -> Array:
        return self._fill(
            "random_genes", (population, self.n), np.int32, 3 * self.n, self._index(catalogue), key
        )

    def select(self, keys: Array, count: int, key: int) -> Array:
        order = self.xp.argsort(keys, kind="stable").astype(np.int64)
        return self._fill("select_ranks", (count,), np.int64, 10, order, len(order), key)

    def crossover(self, mothers: Array, fathers: Array, rate: float, key: int) -> Array:
        chance = round(rate * CERTAIN)
        return self._fill(
            "crossover", mothers.shape, np.int32, mothers.shape[1], mothers, fathers, chance, key
        )

    def mutate(self, genes: Array, catalogue: Catalogue, rate: float, share: float, key: int) -> Array:
        count = min(self.n, max(1, round(share * self.n))) if share else 0
        index, out = self._index(catalogue), genes.copy()
        if count:
            self.backend.run("mutate", len(out), 30 * count, index, round(rate * CERTAIN), count, key, out)
        return out

    def nearest_neighbour(self, population: int, key: int) -> Array:
        shape, effort = (population, self.width), self.n * (200 + self.n // 4)
        return self._fill("nearest_neighbour", shape, np.int16, effort, self._near, key)

    def savings(self, population: int, rng: np.random.Generator) -> Array:
        """The classic plan, and then randomised ones. They are built on the host."""
        from .savings import Savings

        plans, savings = self._empty((population, self.width), np.int16), Savings(self.instance._fixed)
        for row in range(population):
            self.backend.between_chunks()
            plans[row] = self.backend.asarray(savings.plan(rng if row else None))
        return plans

    def mended(self, plans: Array, steps: int) -> Array:
        """Constructed plans, repaired where the fleet or a rule for routes may call for it."""
        return self.repair(plans, steps)[0] if self.repair_can_fail else plans

    def split_tours(self, tours: Array) -> Array:
        p = self.problem
        effort = self.n * (10 + 2 * p.longest) * (p.fleet if p.fleet < p.n else 1)
        return self._fill("split_tours", (len(tours), self.width), np.int16, effort, tours)

    def swap_routes(self, mothers: Array, fathers: Array, key: int) -> Array:
        """The parents must be as `repair` leaves them."""
        p = self.problem
        effort = self.n * (50 + p.longest * (1 if p.dense else p.longest) // 2)
        return self._fill("swap_routes", (len(mothers), self.width), np.int16, effort, mothers, fathers, key)

    def relocate(self, plans: Array, key: int) -> Array:
        return self._fill("relocate", plans.shape, np.int16, 1000 + plans.shape[1], plans, key)

    def split_recreate(self, rows: Array, steps: int, heat: float, key: int) -> tuple[Array, Array, Array]:
        """Anneal rows of visits, as `deliveries.to_row` makes them: their last states, their best, and
        the ranking keys of both as (rows, 2)."""
        step_effort, earlier = STEP_EFFORT + 10 * self.n, None
        for share, stream_key in slices(steps, step_effort, key):
            current, best = self._empty(rows.shape, np.int64), self._empty(rows.shape, np.int64)
            keys = self.xp.empty((len(rows), 2), np.int64)
            settings = (self._splitting, self._thresholds, stream_key, share, round(heat * 65536))
            effort = (share + 10) * step_effort
            self.backend.run("split_recreate", len(rows), effort, rows, *settings, current, best, keys)
            rows, earlier = current, self._best_so_far(best, keys, earlier)
        return rows, best, keys

    def cut(self, plans: Array, parts: int, key: int) -> tuple[Array, Array]:
        """Each plan as `parts` rows, and the most routes that each may have."""
        width = 2 * min(self.n, -(-self.n // parts) + self.problem.longest)
        pieces = self.xp.empty((len(plans) * parts, width), np.int16)
        allowances = self.xp.empty(len(pieces), np.int64)
        self.backend.run("cut", len(plans), 10 * self.n * parts, plans, parts, key, pieces, allowances)
        return pieces, allowances

    def join(self, pieces: Array, parts: int) -> Array:
        """The plans that `cut` made into pieces, at the usual width."""
        plans = pieces.reshape(len(pieces) // parts, -1)
        return self.merge(plans, plans)  # merged with itself, a plan only loses its padding

    def merge(self, mothers: Array, fathers: Array) -> Array:
        """Both parents must serve every customer exactly once."""
        return self._fill("merge", (len(mothers), self.width), np.int16, 30 * self.n, mothers, fathers)

    def anneal(
        self,
        rows: Array,
        steps: int,
        heat: float,
        key: int,
        *,
        allowances: Array | None = None,
        weights: Array | None = None,
        mending: bool = False,
        team: int = 1,
    ) -> Annealed:
        """Ruin and recreate at `heat` times each row's mean edge.

        A row holds any customers, once each, fills at most half its width and has no route past `longest`.
        With `mending` every row draws the same numbers and stops as soon as it is feasible.
        With a `team`, `steps` counts rounds. One of over LARGEST_TEAM takes a round in equal shifts.
        """
        xp, count = self.xp, len(rows)
        allowances = xp.full(count, self.problem.fleet, np.int64) if allowances is None else allowances
        weights = xp.zeros(count, np.int64) if weights is None else weights.copy()
        shifts = -(-team // LARGEST_TEAM)
        team, step_effort, earlier = -(-team // shifts), STEP_EFFORT + rows.shape[1], None
        for rounds, stream_key in slices(steps * shifts, step_effort * min(team, 4), key):
            current, best = xp.empty(rows.shape, np.int16), xp.empty(rows.shape, np.int16)
            costs = xp.empty((count, 2), np.int64)
            settings = (self._thresholds, stream_key, rounds, team, round(heat * 65536), int(mending))
            effort = rounds * team * step_effort + 200 * rows.shape[1]
            self.backend.run(
                "ruin_recreate", count, effort, rows, allowances, *settings, current, best, costs, weights
            )
            rows, earlier = current, self._best_so_far(best, costs, earlier)
            if mending and rounds < steps and bool((costs[:, 0] < NO_CHOICE).all()):
                break
        return Annealed(rows, best, costs, weights)

    def _best_so_far(
        self, best: Array, costs: Array, earlier: tuple[Array, Array] | None
    ) -> tuple[Array, Array]:
        """Give a slice's `best`, and the second column of its `costs`, what an earlier slice did better."""
        if earlier is not None:
            best[:] = self.xp.where((earlier[1][:, 1] <= costs[:, 1])[:, None], earlier[0], best)
            costs[:, 1] = self.xp.minimum(earlier[1][:, 1], costs[:, 1])
        return best, costs

    def cool(
        self,
        plans: Array,
        steps: int,
        heats: tuple[float, float],
        key: int,
        *,
        soft: bool = False,
    ) -> Array:
        """The best feasible plan that each row meets while it cools, or else its last.

        `soft` lets every second row pass through infeasible plans.
        """
        stages = max(min(steps, 16), -(-steps // LAUNCH_STEPS))
        best, best_cost, weights = (
            plans,
            self.xp.full(len(plans), NO_CHOICE, np.int64),
            self.first_weights(len(plans), soft),
        )
        for at in range(stages):
            heat = cooled(*heats, at / max(1, stages - 1))
            share = steps * (at + 1) // stages - steps * at // stages
            plans, found, costs, weights = self.anneal(plans, share, heat, stream(key, at), weights=weights)
            best = self.xp.where((costs[:, 1] < best_cost)[:, None], found, best)
            best_cost = self.xp.minimum(best_cost, costs[:, 1])
        return self.xp.where((best_cost < NO_CHOICE)[:, None], best, plans)

    def first_weights(self, rows: int, soft: bool) -> Array:
        """With `soft`, every second row may break rules at a price, even where it need not."""
        return (self.xp.arange(rows, dtype=np.int64) % 2) * -int(soft)

    @cached_property
    def _near(self) -> Array:
        return self.backend.asarray(self.instance._fixed.near)

    @cached_property
    def _splitting(self) -> Splitting:
        return splitting(self.instance)._replace(near=self._near.reshape(-1))

    @cached_property
    def _thresholds(self) -> Array:
        """1,024 quantiles of the exponential distribution, times 256."""
        return self.backend.asarray(np.rint(-256 * np.log((np.arange(1024) + 0.5) / 1024)).astype(np.int64))


def cooled(start: float, end: float, progress: float) -> float:
    """Geometric cooling, or linear where it must reach 0."""
    return start * (end / start) ** progress if start and end else start + (end - start) * progress
