"""The operators without input checks, in fixed point: the core of an Evaluator, and what methods call.

Plans are int16 and genes int32, C-contiguous, on the back end's device.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model import problem as column
from ..model.cluster_index import ClusterIndex
from ..model.packed import Packed
from ..model.problem import CERTAIN, INFEASIBLE, LARGEST_TEAM, NO_CHOICE, Problem, Splitting
from .backends import Array, Backend
from .deliveries import splitting
from .memory import require_memory
from .neighbours import neighbours
from .table import OPERATORS, STEP_EFFORT, full_width, rows_in, split_step_effort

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

    def __init__(self, packed: Packed, backend: Backend) -> None:
        self.packed = packed
        self._open(packed.problem, backend)

    def _open(self, p: Problem, backend: Backend) -> None:
        self.problem, self.backend, self.xp = p, backend, backend.xp
        self.n, self.genes, self.width = p.n, p.n, full_width(p)
        self.repair_can_fail = p.fleet < p.n or p.limited or p.missing_roads

    def _backend_for(self, rows: int) -> Backend:
        return self.backend

    def _row_key(self, key: int, rows: int) -> int:
        """For an operator whose rows each draw from (key, row)."""
        return key

    def _fleets(self, rows: int) -> Array:
        return self.xp.full(rows, self.problem.fleet, np.int64)

    def for_rows(self, chosen: Array, rows: int) -> "Operators":
        """The operators for the `chosen` among so many rows."""
        return self

    def call(self, name: str, *inputs: Any, rows: int = 0) -> list[Array]:
        """An operator's outputs, and then the arrays that it updates. `rows` counts if no input goes by row."""
        operator = OPERATORS[name]
        rows = rows_in(operator, inputs, rows)
        given, results = self._arguments(name, inputs, rows)
        self._backend_for(rows).run(name, rows, operator.effort(self.problem, *inputs), *given, *results)
        return results

    def load(self, *names: str) -> None:
        """Compile operators, or load them from the cache: those named, or else all for plain instances.

        "savings" may be named too.
        """
        calls, on_host = {}, []
        for name in names or [name for name, operator in OPERATORS.items() if not operator.rich]:
            if name == "savings":
                from .savings import idle_call

                on_host.append(idle_call(self.packed))
                continue
            given, results = self._arguments(
                name, [self.uploaded(kind.empty) for kind in OPERATORS[name].inputs], 0
            )
            calls[name] = (*given, *results)
        self._backend_for(0).load(calls, on_host)

    def _arguments(self, name: str, inputs: Sequence[Any], rows: int) -> tuple[Sequence[Any], list[Array]]:
        operator, facts = OPERATORS[name], (self.problem, *inputs)
        rows, kept = rows * operator.rows_out(*facts), len(inputs) - operator.updated
        outputs = [
            self._empty((rows, width(*facts)) if width else (rows,), dtype)
            for dtype, width in operator.outputs
        ]
        return inputs[:kept], outputs + [array.copy() for array in inputs[kept:]]

    def uploaded(self, value: Any) -> Any:
        """A number as it is; an array, or a record of arrays and numbers, on the device."""
        if isinstance(value, tuple):
            return type(value)(*map(self.uploaded, value))
        return self.backend.asarray(value) if isinstance(value, np.ndarray) else value

    def _empty(self, shape: tuple[int, ...], dtype: Any) -> Array:
        needed = math.prod(shape) * np.dtype(dtype).itemsize
        require_memory(f"a result of {shape[0]:,} rows", needed, self.backend)
        return self.xp.empty(shape, dtype)

    def costs(self, plans: Array) -> Array:
        return self.call("costs", plans)[0]

    def evaluate(self, plans: Array) -> Array:
        return self.call("evaluate", plans)[0]

    def ranking(self, plans: Array) -> Array:
        """A key for each plan, lower for better: its cost, or INFEASIBLE plus how much it violates."""
        table = self.evaluate(plans)
        violation = table[:, column.VIOLATION]
        return self.xp.where(violation > 0, violation + INFEASIBLE, table[:, column.COST])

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
        if steps and self.repair_can_fail and not bool(mended.all()):
            failed = self.xp.flatnonzero(~mended)
            theirs = self.for_rows(failed, len(plans))
            rows = theirs.anneal(repaired[failed], steps, MENDING_HEAT, stream("mend"), mending=True).current
            repaired[failed] = rows
            mended[failed] = theirs.ranking(rows) < INFEASIBLE
        return repaired, mended

    def _repaired(self, plans: Array, fewest: int) -> list[Array]:
        return self.call("repair", plans, fewest)

    def inserted(self, rows: Array) -> Array:
        """First plans by cheapest insertion, from empty rows."""
        return self.repair(rows, 0)[0]

    def first_plan(self, rng: np.random.Generator, steps: int) -> Array:
        """One row for a search to start from, mended for up to `steps` steps."""
        return self.repair(self.savings(1, rng), steps)[0]

    def random_genes(self, index: ClusterIndex, population: int, key: int) -> Array:
        return self.call("random_genes", index, key, rows=population)[0]

    def select(self, keys: Array, count: int, key: int) -> Array:
        order = self.xp.argsort(keys, kind="stable").astype(np.int64)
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

        plans, savings = self._empty((population, self.width), np.int16), Savings(self.packed)
        for row in range(population):
            self.backend.between_chunks()
            plans[row] = self.backend.asarray(savings.plan(rng if row else None))
        return plans

    def mended(self, plans: Array, steps: int) -> Array:
        """Constructed plans, repaired where the fleet or a rule for routes may call for it."""
        return self.repair(plans, steps)[0] if self.repair_can_fail else plans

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
            earlier = self._best_so_far(best, keys, earlier)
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
        mending: bool = False,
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
            rows, best, costs, weights = self.call(self.annealer, rows, allowances, *settings, weights)
            earlier = self._best_so_far(best, costs, earlier)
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
        return (self.xp.arange(rows, dtype=np.int64) % max(1, rows // self.instances) % 2) * -int(soft)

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
