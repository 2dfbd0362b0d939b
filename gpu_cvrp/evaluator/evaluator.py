"""Batch operators on whole populations: the checked, public face of `Operators`."""

from collections.abc import Callable
from functools import cached_property, partial, wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..batch.actions import depot_counts, from_actions, to_actions
from ..batch.batch import Batch
from ..engine.backends import Array, or_on_cpu
from ..engine.memory import compact
from ..engine.operators import REPAIR_STEPS, Operators, stream
from ..errors import InputError, fraction, whole_number
from ..model.arrays import host_array, is_half
from ..model.instance import Instance
from ..model.records import problem as column
from ..model.records.cluster_index import ClusterIndex
from ..model.records.rule_table import DISTANCE, RICH_COLUMNS
from .catalogue import Catalogue
from .checks import require_range
from .chunks import empty_table, in_chunks
from .edges import checked_neighbours, checked_weights, real_numbers, route_ends
from .scopes import BatchScope, InstanceScope
from .scores import RouteScores, Scores

MAX_GENE = 2**31 - 1
Call = TypeVar("Call", bound=Callable[..., Any])


def _or_on_cpu(method: Call) -> Call:
    """An Evaluator that was left to choose moves to the CPU if a kernel fails its proof."""

    @wraps(method)
    def call(self: "Evaluator", *arguments: Any, **options: Any) -> Any:
        def again() -> Any:
            self._open()
            return method(self, *arguments, **options)

        return or_on_cpu(self._asked[0], lambda: method(self, *arguments, **options), again)

    return cast(Call, call)


class Evaluator:
    """Operators for one instance, or for a Batch, on one back end.

    They take NumPy or CuPy arrays, DLPack tensors or nested lists of any integer type, leave them unchanged,
    and return arrays on the back end's device. Random operators draw from (seed, generation, row) alone.
    For a batch, plans are (instances, population, width) or (instances, width), and results follow suit.

    backend  "cuda" or "cpu", once "auto" has been settled. That changes, with a warning, if a kernel proves wrong.
    xp       the module of the arrays returned: cupy or numpy.
    """

    def __init__(self, instance: Instance | Batch, backend: str = "auto", threads: int | None = None) -> None:
        if not isinstance(instance, Instance | Batch):
            raise InputError(
                f"expected an Instance or a Batch, not {type(instance).__name__}: see read_instance"
            )
        self.instance: Any = instance
        self._asked = backend, threads
        self._open()

    def _open(self) -> None:
        kind: Any = InstanceScope if isinstance(self.instance, Instance) else BatchScope
        self._scope: InstanceScope | BatchScope = kind(self.instance, *self._asked)
        self._backend = self._scope.backend
        self.backend, self.xp = self._backend.name, self._backend.xp
        self._indexes: WeakKeyDictionary[Catalogue, ClusterIndex] = WeakKeyDictionary()
        vars(self).pop("_route_ends", None)  # which are on the back end's device

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the instances and the choice of back end. They are packed again where it is loaded."""
        return Evaluator, (self.instance, *self._asked)

    @cached_property
    def _depot_counts(self) -> Any:
        return depot_counts(self.instance)

    @cached_property
    def _route_ends(self) -> Array:
        return self._backend.asarray(route_ends(self.instance))

    @property
    def _operators(self) -> Operators:
        """Of one instance. A batch refuses."""
        return self._scope.operators

    @property
    @_or_on_cpu
    def neighbours(self) -> Array:
        """(nodes, up to 40), with a first axis for a batch: each customer's nearest others, padded with 0."""
        return self._scope.apply(lambda ops, rows: ops._near.copy(), self._blank_rows(self._scope.n + 1))

    def to_host(self, array: Array) -> Any:
        """A NumPy array, on either back end."""
        return self._backend.to_host(array)

    def from_actions(self, actions: Any) -> Array:
        """Plans from the actions of neural routing code, in which a depot's number opens a route there."""
        rows = self._rows("actions", actions).astype(np.int64)
        return self._plans(from_actions(rows, self._depot_counts))

    def to_actions(self, plans: Any) -> Array:
        """The reverse, in int64 and padded with 0. With one depot, a row starts at its first customer."""
        return to_actions(self._plans(plans), self._depot_counts)

    @_or_on_cpu
    def costs(self, plans: Any) -> Array:
        """Each plan's cost, whatever rules it breaks."""
        rows = self._wide_plans(plans)
        if (costs := self._scope.unpacked_costs(rows)) is not None:
            return costs
        if self._scope.units.missing_roads:
            return self._scores(rows).cost
        return self._scope.units.cost(
            self._valid_costs(self._scope.apply(lambda ops, own: ops.costs(own), rows), rows)
        )

    @_or_on_cpu
    def evaluate(self, plans: Any) -> Scores:
        """Each plan's cost, whether it is feasible, and what it violates."""
        self._scope.require_whole("batch evaluation")
        return self._scores(plans)

    def _scores(self, plans: Any) -> Scores:
        rows = self._wide_plans(plans)
        table = self._scope.apply(self._table, rows)
        self._valid_costs(table[..., column.COST], rows)
        return Scores(table, self._scope.units)

    def _table(self, ops: Operators, rows: Array) -> Array:
        """Beside rich instances, a plain one gets their columns too."""
        table = ops.evaluate(rows)
        if ops.problem.types or not self._scope.is_rich:
            return table
        more = self.xp.zeros((len(table), RICH_COLUMNS), np.int64)
        more[:, DISTANCE] = table[:, column.COST]
        return self.xp.concatenate([table, more], axis=1)

    @_or_on_cpu
    def decode(self, genes: Any, catalogue: Catalogue) -> Array:
        """Cluster ranks (population, n) to plans (population, 2n). A rank past the end of its row wraps."""
        return self._operators.decode(self._genes(genes), self._index(catalogue))

    @_or_on_cpu
    def encode(self, plans: Any, catalogue: Catalogue) -> Array:
        """Genes that decode to each plan's routes. A route that the catalogue lacks falls into smaller ones."""
        return self._operators.encode(self._plans(plans), self._index(catalogue))

    @_or_on_cpu
    def two_opt(self, plans: Any) -> Array:
        """Every route taken to a 2-opt local optimum, by best improvement. None gets later. The shape stays."""
        return self._scope.apply(lambda ops, rows: ops.two_opt(rows), self._plans(plans))

    @_or_on_cpu
    def repair(
        self,
        plans: Any,
        *,
        dissolve_singletons: bool = False,
        steps: int = REPAIR_STEPS,
        return_mended: bool = False,
    ) -> Any:
        """Any rows to plans (population, 2n) that serve each customer once. Feasible plans keep their routes.

        Where cheapest insertion cannot keep every rule, up to `steps` steps of ruin and recreate follow.
        A row that is still infeasible evaluates as such; `return_mended` gives (plans, which are feasible).
        """
        self._scope.require_whole("repair")
        steps = whole_number("steps", steps, 0, 2**31 - 1)
        fewest = 2 if dissolve_singletons else 1
        repaired, mended = self._scope.apply(
            lambda ops, rows: ops.repair(rows, steps, fewest), self._plans(plans)
        )
        return (repaired, mended) if return_mended else repaired

    @_or_on_cpu
    def ruin_recreate(
        self,
        plans: Any,
        steps: int = 1_000,
        *,
        temperature: tuple[float, float] = (0.1, 0.01),
        neighbours: Any = None,
        seed: int = 0,
        generation: int = 0,
    ) -> Array:
        """Repair each plan, anneal it by string removal and reinsertion, and return the best plan it met.

        `temperature` falls from its first value to its second, as shares of the plan's mean edge.
        `neighbours` (nodes, any) lists for each customer the others to try first, in place of the nearest.
        """
        steps = whole_number("steps", steps, 0)
        if np.shape(temperature) != (2,):
            raise InputError(f"temperature must be a pair (start, end), not {temperature!r}")
        heats = fraction("temperature", temperature[0]), fraction("temperature", temperature[1])
        key = _key(seed, generation, "ruin_recreate")
        self._scope.require_whole("repair")
        tables = [] if neighbours is None else [checked_neighbours(neighbours, self.instance, self._backend)]

        def anneal(ops: Operators, rows: Array, *table: Array) -> Array:
            guided = ops.with_neighbours(*table) if table else ops
            return guided.cool(ops.repair(rows, 0)[0], steps, heats, key)

        return self._scope.apply(anneal, self._plans(plans), *tables)

    @_or_on_cpu
    def split(self, tours: Any) -> Array:
        """Cut each giant tour into the cheapest routes that keep its order, as plans (population, 2n).

        A 0 in a tour is skipped. The fleet holds wherever some cutting can keep it. For a rich instance, each
        route gets its cheapest type of vehicle, and a plan that then breaks a rule is repaired.
        """
        self._scope.require_no_day_rules("split")
        rows = self._plans(tours)
        self._scope.require_tours(rows)
        return self._scope.apply(lambda ops, own: ops.split_tours(own), rows)

    @_or_on_cpu
    def nearest_neighbour(self, population: int, *, seed: int = 0, generation: int = 0) -> Array:
        """Plans that start at a random customer and go on to the nearest that fits, repaired if need be."""
        key = _key(seed, generation, "nearest_neighbour")
        self._scope.require_no_day_rules("a construction")
        return self._constructed(
            self._blank_rows(population), lambda ops, rows: ops.nearest_neighbour(len(rows), key)
        )

    @_or_on_cpu
    def savings(self, population: int, *, seed: int = 0, generation: int = 0) -> Array:
        """The plan of Clarke and Wright (1964) and then randomised ones, repaired if need be."""
        key = _key(seed, generation, "savings")
        self._scope.require_plain("a construction")
        rows = self._blank_rows(population)
        plans = self._scope.savings(rows.shape[-2], key) if self._scope.n else rows
        return self._constructed(plans, lambda ops, own: own)

    @_or_on_cpu
    def sample(
        self, weights: Any, population: int, *, greedy: bool = False, seed: int = 0, generation: int = 0
    ) -> Array:
        """Plans that are built stop by stop. Each next node is drawn by its weight, among those that keep every rule.

        `weights` are (nodes, nodes), from row to column, with a first axis for a batch. Drawing a route's depot ends
        the route. `greedy` takes the heaviest node. A plan that runs out of vehicles is repaired.

        Weights in the shape of `neighbours` are for those alone. A route then starts at a random customer, goes to the
        nearest that fits when no neighbour does, and ends when none fits.
        """
        self._scope.require_no_day_rules("sample")
        key, nodes = _key(seed, generation, "sample"), self._scope.n + 1
        weights = checked_weights(weights, (*self._scope.shape, nodes, nodes), self._backend)
        return self._scope.apply(
            lambda ops, rows, own: ops.sample(own, len(rows), bool(greedy), key),
            self._blank_rows(population),
            weights,
        )

    @_or_on_cpu
    def edge_sums(self, plans: Any, values: Any) -> Array:
        """(nodes, nodes) in float64, with a first axis for a batch: each edge's sum of the values of its plans.

        An edge counts from row to column, as often as it is driven. `values` has a number for each plan.
        """
        rows, nodes = self._plans(plans), self._scope.n + 1
        own = real_numbers("values", values, rows.shape[:-1], self._backend).astype(np.float64)
        count = len(self._route_ends)
        inputs = (
            rows.reshape(count, rows.size // count),
            own.reshape(count, own.size // count),
            self._route_ends,
        )
        sums = self._scope.edge_sums(*inputs)
        return sums.reshape(*self._scope.shape, nodes, nodes)

    @_or_on_cpu
    def reinsert(self, plans: Any, removed: Any) -> Array:
        """Takes the `removed` customers out of each plan, and puts them back in that order, each at its cheapest place.

        `removed` has a row for each plan, padded with 0. A route that breaks a rule is first cut back, as in `repair`.
        """
        self._scope.require_no_day_rules("reinsert")
        rows, taken = self._plans(plans), self._plans(removed, "removed")
        if taken.shape[:-1] != rows.shape[:-1]:
            raise InputError(f"removed needs a row for each plan, {rows.shape[:-1]}, not {taken.shape[:-1]}")
        return self._scope.apply(Operators.reinsert, rows, taken)

    @_or_on_cpu
    def route_scores(self, plans: Any) -> RouteScores:
        """Each route's cost, stops, load and lateness, with a last axis for as many routes as any plan has."""
        self._scope.require_no_day_rules("route_scores")
        rows = self._plans(plans)
        counts = (rows[..., 0] > 0) + ((rows[..., 1:] > 0) & (rows[..., :-1] <= 0)).sum(axis=-1)
        routes = max(1, int(counts.max()) if counts.size else 0)
        table = self._scope.apply(lambda ops, own: ops.route_scores(own, routes), rows)
        return RouteScores(table.reshape(*counts.shape, routes, table.shape[-1] // routes), self._scope.units)

    def _blank_rows(self, population: int) -> Array:
        """For the operators that make plans from nothing."""
        return self.xp.empty((*self._scope.shape, whole_number("population", population, 0), 0), np.int16)

    def _constructed(self, rows: Array, construct: Callable[[Operators, Array], Array]) -> Array:
        """It builds and mends in one pass, so that no chunk of a batch is packed twice."""
        if self._scope.n == 0:
            return self.xp.zeros((*rows.shape[:-1], 1), np.int16)
        return self._scope.apply(lambda ops, own: ops.mended(construct(ops, own), REPAIR_STEPS), rows)

    def pipeline(
        self,
        rows: Any,
        catalogue: Catalogue | None = None,
        *,
        repair: bool = True,
        dissolve_singletons: bool = False,
        two_opt: bool = True,
        chunk: int | None = None,
        out: Any = None,
        client: Any = None,
    ) -> Scores:
        """Decode (given a catalogue), repair, 2-opt and evaluate a population of any size, a chunk at a time.

        `rows` needs only a shape and slices, as a memory map has. The scores come back on the host, and the
        plans go to `out` if it is given. Chunks are sized from free memory and never change a result.
        With a Dask `client`, its workers share the chunks.
        """
        self._scope.require_whole("batch evaluation")
        rows = rows if hasattr(rows, "shape") else host_array(rows)
        table = empty_table(self._operators, rows, out)
        chunk = None if chunk is None else whole_number("chunk", chunk, 1)
        if client is not None:
            from .shards import Job, in_shards

            wanted = {"repair": repair, "dissolve_singletons": dissolve_singletons, "two_opt": two_opt}
            evaluator = partial(Evaluator, self.instance, self._asked[0], self._asked[1] or 1)
            job = Job(evaluator, catalogue, wanted, None if out is None else out.shape[1])
            in_shards(client, job, rows, table, chunk, out)
            return Scores(table, self.instance)

        def stages(block: Any) -> tuple[Array, Array]:
            plans = block if catalogue is None else self.decode(block, catalogue)
            plans = self.repair(plans, dissolve_singletons=dissolve_singletons) if repair else plans
            plans = self.two_opt(plans) if two_opt else plans
            return plans, self.evaluate(plans)._table

        in_chunks(self._operators, stages, rows, table, chunk, out)
        return Scores(table, self.instance)

    @_or_on_cpu
    def random_genes(
        self, catalogue: Catalogue, population: int, *, seed: int = 0, generation: int = 0
    ) -> Array:
        """Genes drawn uniformly from each row of the catalogue."""
        population = whole_number("population", population, 0)
        return self._operators.random_genes(
            self._index(catalogue), population, _key(seed, generation, "random_genes")
        )

    @_or_on_cpu
    def select(self, costs: Any, count: int, *, seed: int = 0, generation: int = 0) -> Array:
        """`count` row numbers by linear ranking: of P rows, the r-th cheapest has weight P + 1 - r.

        For a batch, `costs` and the result have a row for each instance.
        """
        values = host_array(costs) if is_half(costs) else self._backend.asarray(costs)
        shape = self._scope.shape
        if (
            not values.ndim
            or values.shape[:-1] != shape
            or values.dtype.kind not in "iuf"
            or (not values.size and count)
        ):
            wanted = f"an array of shape ({shape[0]}, population)" if shape else "a one-dimensional array"
            raise InputError(f"costs must be {wanted} with a number for each individual")
        return self._scope.select(values, whole_number("count", count, 0), _key(seed, generation, "select"))

    @_or_on_cpu
    def crossover(
        self, mothers: Any, fathers: Any, rate: float = 0.7, *, seed: int = 0, generation: int = 0
    ) -> Array:
        """Two-point crossover of genes, row by row. At 1 - `rate` the child is a copy of its mother."""
        first, second = self._genes(mothers), self._genes(fathers)
        if len(first) != len(second):
            raise InputError(f"there are {len(first)} mothers but {len(second)} fathers")
        return self._operators.crossover(
            first, second, fraction("rate", rate), _key(seed, generation, "crossover")
        )

    @_or_on_cpu
    def mutate(
        self,
        genes: Any,
        catalogue: Catalogue,
        rate: float = 0.01,
        share: float = 0.1,
        *,
        seed: int = 0,
        generation: int = 0,
    ) -> Array:
        """With probability `rate` for each row, redraw `share` of its genes."""
        rate, share, key = fraction("rate", rate), fraction("share", share), _key(seed, generation, "mutate")
        return self._operators.mutate(self._genes(genes), self._index(catalogue), rate, share, key)

    def _index(self, catalogue: Catalogue) -> ClusterIndex:
        if catalogue not in self._indexes:
            catalogue._require_for(self.instance)
            self._indexes[catalogue] = self._operators.uploaded(catalogue._index)
        return self._indexes[catalogue]

    def _rows(self, name: str, array: Any) -> Array:
        rows = self._backend.asarray(array)
        self._scope.require_shape(name, rows)
        return rows if rows.flags.c_contiguous else self.xp.ascontiguousarray(rows)

    def _plans(self, plans: Any, name: str = "plans") -> Array:
        rows = self._rows(name, plans)
        self._scope.require_customers(rows, name)
        if rows.shape[-1] == 0:
            return self.xp.zeros((*rows.shape[:-1], 1), np.int16)
        return self._converted(rows, np.int16)

    def _wide_plans(self, plans: Any) -> Array:
        """For the operators that read three integer types and check the range as they go."""
        rows = self._rows("plans", plans)
        if rows.dtype in (np.int16, np.int32, np.int64) and rows.size and not self._scope.is_rich:
            return self._converted(rows, rows.dtype)
        return self._plans(rows)

    def _valid_costs(self, costs: Array, rows: Array) -> Array:
        """Rich plans have been checked before. CuPy would take the min of a strided column on one block."""
        if not self._scope.is_rich and bool((costs == column.OUT_OF_RANGE).any()):
            self._scope.require_customers(rows)
        return costs

    def _genes(self, genes: Any) -> Array:
        n, rows = self._operators.genes, self._rows("genes", genes)
        if rows.shape[1] != n:
            raise InputError(f"genes need one column for each of the {n} customers, not {rows.shape[1]}")
        require_range("genes", rows, 1, MAX_GENE)
        return self._converted(rows, np.int32)

    def _converted(self, rows: Array, dtype: Any) -> Array:
        return compact(self.xp.ascontiguousarray(rows, dtype=dtype))


def _key(seed: int, generation: int, purpose: str) -> int:
    return stream(
        whole_number("seed", seed, 0, 2**64 - 1), whole_number("generation", generation, 0), purpose
    )
