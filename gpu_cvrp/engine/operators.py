"""The operators without input checks, in fixed point: the core of an Evaluator, and what methods call.

Plans are int16 and genes int32, C-contiguous, on the back end's device.
"""

import copy
import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import library_of
from ..model.records.cluster_index import ClusterIndex
from ..model.records.packed import Packed
from ..model.records.problem import (
    ACROSS_GAPS,
    CERTAIN,
    INFEASIBLE,
    LARGEST_TEAM,
    NO_CHOICE,
    Problem,
    Splitting,
)
from ..stopwatch import untimed
from .backends import Array, Backend
from .calls import arguments_for
from .declaration import full_width, moved, rows_in
from .deliveries import splitting
from .memory import require_memory
from .neighbours import neighbours
from .table import OPERATORS, STEP_EFFORT, split_step_effort

LAUNCH_STEPS = 2_000  # of ruin and recreate, where the caller does not say how to slice them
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
    instances = 1  # among which the rows of a call are shared out equally, in order
    annealer, step_effort = "ruin_recreate", STEP_EFFORT
    sampler, route_scorer = "sample", "route_scores"

    def __init__(self, packed: Packed, backend: Backend) -> None:
        self.packed = packed
        self._open(packed.problem, backend)

    def _open(self, p: Problem, backend: Backend) -> None:
        self.problem, self.backend, self.xp = p, backend, backend.xp
        self.n, self.genes, self.width = p.n, p.n, full_width(p)
        self.largest_team = backend.largest_team
        self.repair_can_fail = p.fleet < p.n or p.limited or p.missing_roads

    def _backend_for(self, rows: int) -> Backend:
        return self.backend

    def _row_key(self, key: int, rows: int) -> int:
        """For an operator whose rows each draw from (key, row)."""
        return key

    def _fleets(self, rows: int) -> Array:
        return self.backend.asarray(np.full(rows, self.problem.fleet, np.int64))

    def for_rows(self, chosen: Array, rows: int) -> "Operators":
        """The operators for the `chosen` among so many rows. `chosen` is on the host."""
        return self

    def call(self, name: str, *inputs: Any, rows: int = 0) -> list[Array]:
        """An operator's outputs, and then the arrays that it updates. `rows` counts if no input goes by row."""
        operator = OPERATORS[name]
        rows = rows_in(operator, inputs, rows)
        given, results = arguments_for(operator, self.problem, inputs, rows, self.backend)
        self._backend_for(rows).run(name, rows, operator.effort(self.problem, *inputs), *given, *results)
        return results

    @untimed()
    def load(self, *names: str, savings: bool = False) -> None:
        """Compile operators, or load them from the cache: those named, or else all for plain instances.

        With `savings`, that construction is compiled beside them.
        """
        calls, on_host = {}, []
        if savings:
            from .savings import idle_call

            on_host.append(idle_call(self.packed))
        for name in names or [
            name for name, operator in OPERATORS.items() if not (operator.rich or operator.packs)
        ]:
            inputs = [self.uploaded(kind.empty) for kind in OPERATORS[name].inputs]
            given, results = arguments_for(OPERATORS[name], self.problem, inputs, 0, self.backend)
            calls[name] = (*given, *results)
        self._backend_for(0).load(calls, on_host)

    def uploaded(self, value: Any) -> Any:
        """A number as it is; an array, or a record of arrays and numbers, on the device."""
        return moved(value, self.backend.asarray)

    def costs(self, plans: Array) -> Array:
        return self.call("costs", plans)[0]

    def evaluate(self, plans: Array) -> Array:
        return self.call("evaluate", plans)[0]

    def ranking(self, plans: Array) -> Array:
        """A key for each plan, lower for better: its cost, or INFEASIBLE plus how much it violates."""
        return self.call("ranking", self.evaluate(plans))[0]

    def take(self, rows: Array, chosen: Array, others: Array | None = None) -> Array:
        """`rows[chosen]`, in which the rows of `others` follow those of `rows`. `chosen` may be on the host."""
        first, second = (
            self.xp.ascontiguousarray(own).view(np.int16)
            for own in (rows, rows if others is None else others)
        )
        if first.shape[1] != second.shape[1]:
            raise ValueError(f"rows of {rows.shape[1]} entries cannot stand beside others of another width")
        taken = self.call("take_rows", first, len(rows), second, self.backend.asarray(chosen))[0]
        return taken.view(rows.dtype)

    def replaced(self, rows: Array, others: Array, where: Array) -> Array:
        """`rows`, with those of `others` where a mask says so. It may return one of the two itself."""
        xp = library_of(where)
        if xp is np and (count := np.count_nonzero(where)) in (0, len(where)):
            return others if count else rows
        return self.take(rows, xp.arange(len(rows)) + where * len(rows), others)

    def decode(self, genes: Array, index: ClusterIndex) -> Array:
        return self.call("decode", genes, index)[0]

    def encode(self, plans: Array, index: ClusterIndex) -> Array:
        return self.call("encode", plans, index)[0]

    def two_opt(self, plans: Array) -> Array:
        return self.call("two_opt", plans)[0]

    def repair(self, plans: Array, steps: int, fewest: int = 1) -> tuple[Array, Array]:
        """The plans, and which are feasible. Routes with under `fewest` stops are dissolved first.

        Where greedy insertion fails, it searches for up to `steps` steps.
        """
        repaired, mended = self._repaired(plans, fewest)
        return self._mend(repaired, mended, steps) if steps and self.repair_can_fail else (repaired, mended)

    def _mend(self, plans: Array, mended: Array, steps: int) -> tuple[Array, Array]:
        return self._anneal_unmended(plans, mended, steps, mending=1)

    def _anneal_unmended(self, plans: Array, mended: Array, steps: int, mending: int) -> tuple[Array, Array]:
        """With ACROSS_GAPS as `mending`, a plan that stays infeasible is returned as it was."""
        if (feasible := self.backend.to_host(mended)).all():
            return plans, mended
        failed, chosen = np.flatnonzero(~feasible), np.arange(len(plans))
        theirs, broken = self.for_rows(failed, len(plans)), self.take(plans, failed)
        rows = theirs.anneal(broken, steps, MENDING_HEAT, stream("mend"), mending=mending).current
        feasible[failed] = self.backend.to_host(theirs.ranking(rows)) < INFEASIBLE
        chosen[failed] = np.where(
            feasible[failed] | (mending != ACROSS_GAPS), len(plans) + np.arange(len(failed)), failed
        )
        return self.take(plans, chosen, rows), self.backend.asarray(feasible)

    def _repaired(self, plans: Array, fewest: int) -> list[Array]:
        return self.call("repair", plans, fewest, self.xp.empty((len(plans), 0), np.int16))

    def reinsert(self, plans: Array, removed: Array) -> Array:
        rest, orders = self.call("take_out", plans, removed, max(1, self.n), self.n + 1)
        return self._put_back(rest, orders)

    def _put_back(self, plans: Array, orders: Array) -> Array:
        return self.call("repair", plans, 1, orders)[0]

    def with_neighbours(self, given: Array) -> "Operators":
        """Whose searches try these first. Each row holds other customers or 0, and is filled up with the nearest."""
        other = copy.copy(self)
        vars(other)["_near"] = self.call("take_out", self._near, given, self._near.shape[1], self.n + 1)[1]
        return other

    def route_scores(self, plans: Array, routes: int) -> Array:
        """A row has the columns of so many routes."""
        return self.call(self.route_scorer, plans, routes)[0]

    def inserted(self, rows: Array) -> Array:
        """First plans by cheapest insertion, from empty rows."""
        return self.repair(rows, 0)[0]

    def first_plan(self, rng: np.random.Generator, steps: int) -> Array:
        """One row for a search to start from, mended for up to `steps` steps."""
        return self.repair(self.savings(1, rng), steps)[0]

    def random_genes(self, index: ClusterIndex, population: int, key: int) -> Array:
        return self.call("random_genes", index, key, rows=population)[0]

    def select(self, keys: Array, count: int, key: int) -> Array:
        """`keys` may be on the host."""
        order = self.backend.asarray(library_of(keys).argsort(keys, kind="stable"))
        return self.call("select_ranks", order, len(order), key, rows=count)[0]

    def crossover(self, mothers: Array, fathers: Array, rate: float, key: int) -> Array:
        return self.call("crossover", mothers, fathers, round(rate * CERTAIN), key)[0]

    def mutate(self, genes: Array, index: ClusterIndex, rate: float, share: float, key: int) -> Array:
        count = min(self.genes, max(1, round(share * self.genes))) if share else 0
        return (
            self.call("mutate", index, round(rate * CERTAIN), count, key, genes)[0] if count else genes.copy()
        )

    def nearest_neighbour(self, population: int, key: int) -> Array:
        return self.call("nearest_neighbour", self._near, self._row_key(key, population), rows=population)[0]

    def savings(self, population: int, rng: np.random.Generator) -> Array:
        """The classic plan, and then randomised ones. They are built on the host."""
        from .savings import Savings

        require_memory(f"a result of {population:,} rows", 2 * population * self.width, self.backend)
        plans, savings = np.empty((population, self.width), np.int16), Savings(self.packed)
        for row in range(population):
            self.backend.between_chunks()
            plans[row] = savings.plan(rng if row else None)
        return self.backend.asarray(plans)

    def mended(self, plans: Array, steps: int) -> Array:
        """Constructed plans, repaired where the fleet or a rule for routes may call for it."""
        return self.repair(plans, steps)[0] if self.repair_can_fail else plans

    def sample(self, weights: Array, rows: int, greedy: bool, key: int) -> Array:
        """`weights` are float32, with a row for each node of each instance. Narrow ones are for the neighbours."""
        near = self._near if weights.shape[1] <= self.n else self.xp.empty((0, 0), np.int16)
        inputs = weights, near, int(greedy), self._row_key(key, rows)
        return self._completed(*self.call(self.sampler, *inputs, rows=rows))

    def _completed(self, plans: Array, complete: Array) -> Array:
        """Only the plans that are not complete are repaired."""
        if (is_complete := self.backend.to_host(complete)).all():
            return plans
        return self.replaced(plans, self.repair(plans, REPAIR_STEPS)[0], ~is_complete)

    def edge_sums(self, plans: Array, values: Array, ends: Array, nodes: int) -> Array:
        """Each argument has a row for each instance."""
        return self.call("edge_sums", plans, values, ends, nodes)[0]

    def select_for_each(self, keys: Array, count: int, key: int) -> Array:
        """`keys` have a row for each instance, and so has the result."""
        xp, (instances, size) = self.xp, keys.shape
        ranks = self.call("select_ranks", xp.arange(size, dtype=np.int64), size, key, rows=instances * count)[
            0
        ]
        order = xp.argsort(self.backend.asarray(keys), axis=1, kind="stable")
        return xp.take_along_axis(order, ranks.reshape(instances, count), axis=1)

    def split_tours(self, tours: Array) -> Array:
        return self.call("split_tours", tours)[0]

    def swap_routes(self, mothers: Array, fathers: Array, key: int) -> Array:
        """The parents must be as `repair` leaves them."""
        return self.call("swap_routes", mothers, fathers, key)[0]

    def relocate(self, plans: Array, key: int) -> Array:
        return self.call("relocate", plans, key)[0]

    def split_recreate(self, rows: Array, steps: int, heat: float, key: int) -> tuple[Array, Array, Array]:
        """Anneal rows of visits, as `deliveries.to_row` makes them: their last states, their best, and
        the ranking keys of both as (rows, 2)."""
        earlier = None
        for share, stream_key in slices(steps, split_step_effort(self.problem), key):
            settings = (self._splitting, self.thresholds, stream_key, share, round(heat * 65536))
            rows, best, keys = self.call("split_recreate", rows, *settings)
            best, keys = earlier = self._best_so_far(best, keys, earlier)
        return rows, best, keys

    def cut(self, plans: Array, parts: int, key: int) -> tuple[Array, Array]:
        """Each plan as `parts` rows, and the most routes that each may have."""
        pieces, allowances = self.call("cut", plans, parts, self._row_key(key, len(plans)))
        return pieces, allowances

    def join(self, pieces: Array, parts: int) -> Array:
        """The plans that `cut` made into pieces, at the usual width."""
        plans = pieces.reshape(len(pieces) // parts, -1)
        return self.merge(plans, plans)  # merged with itself, a plan only loses its padding

    def merge(self, mothers: Array, fathers: Array) -> Array:
        """Both parents must serve every customer exactly once."""
        return self.call("merge", mothers, fathers)[0]

    def anneal(
        self,
        rows: Array,
        steps: int,
        heat: float,
        key: int,
        *,
        allowances: Array | None = None,
        weights: Array | None = None,
        mending: int = 0,
        team: int = 1,
    ) -> Annealed:
        """Ruin and recreate at `heat` times each row's mean edge.

        A row holds any customers, once each, fills at most half its width and has no route past `longest`.
        With `mending` every row draws the same numbers and stops as soon as it is feasible.
        With a `team`, `steps` counts rounds. One of over LARGEST_TEAM takes a round in equal shifts.
        """
        xp, count = self.xp, len(rows)
        allowances = self._fleets(count) if allowances is None else allowances
        weights = xp.zeros(count, np.int64) if weights is None else weights
        shifts = -(-team // LARGEST_TEAM)
        team, earlier = -(-team // shifts), None
        for rounds, stream_key in slices(steps * shifts, self.step_effort * min(team, 4), key):
            settings = (
                self._near,
                self.thresholds,
                stream_key if mending else self._row_key(stream_key, count),
                rounds,
                team,
                round(heat * 65536),
                int(mending),
            )
            rows, best, costs, weights = self._annealed(rows, allowances, settings, weights)
            best, costs = earlier = self._best_so_far(best, costs, earlier)
            if mending and rounds < steps and (self.backend.to_host(costs)[:, 0] < NO_CHOICE).all():
                break
        return Annealed(rows, best, costs, weights)

    def _annealed(
        self, rows: Array, allowances: Array, settings: tuple[Any, ...], weights: Array
    ) -> list[Array]:
        return self.call(self.annealer, rows, allowances, *settings, weights)

    def _best_so_far(
        self, best: Array, costs: Array, earlier: tuple[Array, Array] | None
    ) -> tuple[Array, Array]:
        """A slice's `best`, and the second column of its `costs`, with what an earlier slice did better."""
        if earlier is None:
            return best, costs
        before, now = self.backend.to_host(earlier[1])[:, 1], self.backend.to_host(costs)
        best = self.replaced(best, earlier[0], before <= now[:, 1])
        now[:, 1] = np.minimum(before, now[:, 1])
        return best, self.backend.asarray(now)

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
        is_second = np.arange(rows, dtype=np.int64) % max(1, rows // self.instances) % 2
        return self.backend.asarray(is_second * -int(soft))

    @cached_property
    def _near(self) -> Array:
        return self.backend.asarray(neighbours(self.packed))

    @cached_property
    def _splitting(self) -> Splitting:
        return splitting(self.packed)._replace(near=self._near.reshape(-1))

    @cached_property
    def thresholds(self) -> Array:
        """1,024 quantiles of the exponential distribution, times 256."""
        return self.backend.asarray(np.rint(-256 * np.log((np.arange(1024) + 0.5) / 1024)).astype(np.int64))


def cooled(start: float, end: float, progress: float) -> float:
    """Geometric cooling, or linear where it must reach 0."""
    return start * (end / start) ** progress if start and end else start + (end - start) * progress
