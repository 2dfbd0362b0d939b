"""What an Evaluator works on: one instance, or a batch in chunks."""

import logging
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..batch.batch import Batch, Traits
from ..batch.stack import stack
from ..engine.backends import Array, Backend, open_backend
from ..engine.declaration import moved
from ..engine.families import operators_for
from ..engine.memory import require_memory
from ..engine.neighbours import NEIGHBOURS
from ..engine.operators import Operators, stream
from ..engine.packer import Packer, Surveyed
from ..engine.rich import stacked_operators
from ..engine.stacked import StackedOperators
from ..errors import InputError, whole_number
from ..model.instance import Instance, require_no_day_rules, require_plain, require_whole
from ..model.packing.pack import pack
from ..model.records.packed import Ints
from ..model.records.problem import Problem, blank_problem
from ..model.records.unpacked import IRREGULAR, RICH, WHOLE_COSTS
from .checks import RowError, integer_rows, is_stray, is_within, require_range, require_stops
from .units import Units, batch_units, units_of

CHUNK_BYTES = 1 << 27  # of packed instances
KEPT_BYTES = 6 * CHUNK_BYTES  # the chunks past this are packed again for each call

# From the Operators, rows (count, width) and any further arrays, to an array by row or a tuple of such.
Work = Callable[..., Any]


def opened_backend(name: str, problem: Problem, threads: int | None) -> Backend:
    backend, reason = open_backend(
        name, problem, None if threads is None else whole_number("threads", threads, 1, 4096)
    )
    if reason:
        logging.getLogger("gpu_cvrp").info("Using the CPU: %s.", reason)
    return backend


class InstanceScope:
    shape: tuple[int, ...] = ()  # the axes before those of a population

    def __init__(self, instance: Instance, backend: str, threads: int | None) -> None:
        self.instance, self.n, self.is_rich = instance, len(instance.demands) - 1, instance._rules.is_rich
        self.backend = opened_backend(backend, pack(instance).trusted().problem, threads)
        self.operators = operators_for(pack(instance), self.backend)

    @cached_property
    def units(self) -> Units:
        return units_of(self.instance)

    def unpacked_costs(self, rows: Array) -> Array | None:
        """One instance is always packed."""
        return None

    def require_whole(self, what: str) -> None:
        require_whole(self.instance, what)

    def require_plain(self, what: str) -> None:
        require_whole(self.instance, what)
        require_plain(self.instance, what)

    def require_no_day_rules(self, what: str) -> None:
        require_whole(self.instance, what)
        require_no_day_rules(self.instance, what)

    def savings(self, population: int, key: int) -> Array:
        return self.operators.savings(population, np.random.default_rng(key))

    def select(self, costs: Array, count: int, key: int) -> Array:
        return self.operators.select(costs, count, key)

    def edge_sums(self, plans: Array, values: Array, ends: Array) -> Array:
        return self.operators.edge_sums(plans, values, ends, self.n + 1)

    def require_shape(self, name: str, rows: Array) -> None:
        integer_rows(name, rows)

    def require_customers(self, rows: Array, name: str = "plans") -> None:
        require_stops(name, rows, self.instance)

    def require_tours(self, rows: Array) -> None:
        _require_tours(rows, self.instance.num_customers)

    def apply(self, work: Work, *arrays: Array) -> Any:
        return work(self.operators, *arrays)


def _require_tours(rows: Array, n: int) -> None:
    if rows.shape[1] > n and len(rows) and int((stops := (rows > 0).sum(axis=1)).max()) > n:
        raise RowError("tours", int(stops.argmax()), f"has {int(stops.max())} stops for {n} customers")


def packed_bytes(batch: Batch, for_search: bool) -> Ints:
    """Roughly, for each instance."""
    traits, nodes = batch._traits, batch.num_customers + 1
    loads, has_matrix = (
        traits.loads + traits.limits_stops,
        traits.needs_matrix | (traits.is_rich & for_search),
    )
    each = 26 + 8 * loads + 8 * nodes * has_matrix + (64 + 32 * loads) * traits.is_rich
    return nodes * each + 2 * NEIGHBOURS * nodes.max()


def chunks_of(sizes: Ints, most: int, kinds: Any) -> list[slice]:
    """Runs of entries of one kind that add up to about `most`."""
    starts = [0, *(np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // most) | np.diff(kinds)) + 1).tolist()]
    return list(map(slice, starts, [*starts[1:], len(sizes)]))


def as_run(positions: Ints) -> slice | Ints:
    """A slice where they follow each other, since that takes no copy."""
    return slice(int(positions[0]), int(positions[-1]) + 1) if (np.diff(positions) == 1).all() else positions


def _flattened(rows: Array) -> Array:
    return rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])


class BatchScope:
    """Nothing is packed until a call needs it. `for_search` is as in `stack`."""

    def __init__(
        self, batch: Batch, backend: str | Backend, threads: int | None, for_search: bool = False
    ) -> None:
        self.batch, self.shape, self._for_search = batch, (len(batch),), for_search
        self.backend = (
            opened_backend(backend, blank_problem(), threads) if isinstance(backend, str) else backend
        )
        self._packer = Packer(self.backend)
        self._kept: dict[int, StackedOperators] = {}
        self._legs_read = 0  # from a block that is not packed

    @cached_property
    def _traits(self) -> Traits:
        return self.batch._traits

    @cached_property
    def n(self) -> int:
        return int(self._traits.highest.max())

    @cached_property
    def is_rich(self) -> bool:
        return self.batch._has_rich

    @cached_property
    def _dims(self) -> int:
        return int((self._traits.loads + self._traits.limits_stops).max())

    @cached_property
    def _order(self) -> Ints:
        """The plain instances and then the rich ones, which have other operators."""
        return np.argsort(self._traits.is_rich, kind="stable")

    @cached_property
    def _chunks(self) -> list[tuple[slice, bool]]:
        """Runs of `_order`, each with whether it is kept once it is packed."""
        sizes = packed_bytes(self.batch, self._for_search)[self._order]
        chunks, last_kept = (
            chunks_of(sizes, CHUNK_BYTES, self._traits.is_rich[self._order]),
            (np.cumsum(sizes) <= KEPT_BYTES).sum(),
        )
        return [(chunk, chunk.stop <= last_kept or len(chunks) == 1) for chunk in chunks]

    @property
    def operators(self) -> Operators:
        raise InputError("this operator takes one instance, not a batch: use Evaluator(batch[i])")

    def _each_chunk(self) -> Iterator[tuple[slice | Ints, StackedOperators]]:
        for chunk, is_kept in self._chunks:
            operators, rows = self._kept.get(chunk.start), as_run(self._order[chunk])
            if operators is None:
                own = self.batch if len(self._chunks) == 1 else self.batch._take(rows)
                packed = stack(own, self.n, self._dims, self._packer, self._for_search)
                operators = stacked_operators(packed, self.backend, chunk.start)
                if is_kept:
                    self._kept[chunk.start] = operators
            yield rows, operators

    @cached_property
    def _block(self) -> Surveyed | None:
        """The batch's, if all its distances can be read as they are. Matrices are not copied for that."""
        block = self.batch._block
        if block is None or self.batch._rounding == "dimacs" or block.has(IRREGULAR | RICH).any():
            return None
        if block.distances is None:
            return block._replace(xy=self._packer.here(block.xy))
        is_here = block.distances.flags.c_contiguous and self.backend.holds(block.distances)
        return (
            block._replace(xy=self.backend.xp.empty((len(block.facts), 0), np.float64)) if is_here else None
        )

    def unpacked_costs(self, rows: Array) -> Array | None:
        """The plans' costs, or None where packing is needed or pays.

        It pays for matrices, once as many legs have been read from them as they have entries.
        """
        self._legs_read += rows.size
        if (block := self._block) is None or (
            block.distances is not None and (self._kept or self._legs_read > block.distances.size)
        ):
            return None
        whole = bool(block.has(WHOLE_COSTS).all())
        costs, has_strays = self._packer.block_costs(block, _flattened(rows), whole)
        if has_strays:
            self.require_customers(rows)
        return costs.reshape(rows.shape[:-1])

    @cached_property
    def units_on_host(self) -> Units:
        return batch_units(self.batch, (operators.stack for _, operators in self._each_chunk()), self._order)

    @cached_property
    def units(self) -> Units:
        return moved(self.units_on_host, self.backend.asarray)

    def require_whole(self, what: str) -> None:
        if self._traits.is_split.any():
            self._blame(
                int(self._traits.is_split.argmax()), lambda index: require_whole(self.batch[index], what)
            )

    def require_plain(self, what: str) -> None:
        self.require_whole(what)
        if self.is_rich:
            self._blame(
                int(self._traits.is_rich.argmax()), lambda index: require_plain(self.batch[index], what)
            )

    def require_no_day_rules(self, what: str) -> None:
        """No batch has any."""
        self.require_whole(what)

    def savings(self, population: int, key: int) -> Array:
        """One instance after another, on the host."""
        plans = np.zeros((len(self.batch), population, max(1, 2 * self.n)), np.int16)
        for index in np.flatnonzero(self.batch.num_customers).tolist():
            own = InstanceScope(self.batch[index], "cpu", 1).savings(population, stream(key, index))
            plans[index, :, : own.shape[1]] = own
        return self.backend.asarray(plans)

    def select(self, costs: Array, count: int, key: int) -> Array:
        return self._packer.select_for_each(costs, count, key)

    def edge_sums(self, plans: Array, values: Array, ends: Array) -> Array:
        """It reads no instance, so none is packed for it."""
        return self._packer.edge_sums(plans, values, ends, self.n + 1)

    def require_shape(self, name: str, rows: Array) -> None:
        integer_rows(name, rows, len(self.batch))

    def require_customers(self, rows: Array, name: str = "plans") -> None:
        if rows.size and self.is_rich:
            self._require_stops(rows, name)
        elif rows.size:
            each = rows.reshape(len(rows), -1)
            unsigned = each.view(each.dtype.str.replace("i", "u"))  # so a negative is too large
            highest = unsigned.max(axis=1)
            most = np.minimum(
                self.batch.num_customers, np.iinfo(rows.dtype).max if rows.dtype.itemsize == 1 else self.n
            )
            is_faulty, sizes = highest > self.backend.asarray(most), self.batch.num_customers
            self._require(is_faulty, rows, lambda own, at: require_range(name, own, 0, int(sizes[at])))

    def _require_stops(self, rows: Array, name: str) -> None:
        """Where each instance has one depot, one pass over all rows usually settles it."""
        lowest, highest, depots = self._traits.lowest, self._traits.highest, self.batch._depots
        if depots.max() == 1 and is_within(rows, int(lowest.max()), int(highest.min())):
            return
        limits = (self.backend.asarray(own)[:, None] for own in (lowest, highest, depots))
        is_faulty = is_stray(rows.reshape(len(rows), -1), *limits).any(axis=1)
        self._require(is_faulty, rows, lambda own, at: require_stops(name, own, self.batch[at]))

    def require_tours(self, rows: Array) -> None:
        if rows.size:
            stops = (rows > 0).sum(axis=-1).reshape(len(rows), -1).max(axis=1)
            sizes = self.batch.num_customers
            is_faulty = stops > self.backend.asarray(sizes)
            self._require(is_faulty, rows, lambda own, at: _require_tours(own, int(sizes[at])))

    def _require(self, is_faulty: Array, rows: Array, check: Callable[[Array, int], None]) -> None:
        """`check` raises the error, given the rows of the first faulty instance and its position."""
        if bool(is_faulty.any()):
            self._blame(int(is_faulty.argmax()), lambda at: check(rows[at].reshape(-1, rows.shape[-1]), at))

    def _blame(self, index: int, check: Callable[[int], None]) -> None:
        try:
            check(index)
        except InputError as error:
            raise InputError(f"instance {index}: {error}") from None

    def apply(self, work: Work, rows: Array, *others: Array) -> Any:
        """All arrays have a first axis for the instances. The results take their shape from `rows`."""
        results: list[Array] = []
        for positions, operators in self._each_chunk():
            chunk = positions if isinstance(positions, slice) else self.backend.asarray(positions)
            own = rows[chunk]
            found = work(operators, _flattened(own), *(_flattened(array[chunk]) for array in others))
            parts = [
                part.reshape(*own.shape[:-1], *part.shape[1:])
                for part in (found if isinstance(found, tuple) else [found])
            ]
            if len(self._chunks) == 1:
                results = parts
                break
            results = results or [self._whole(part) for part in parts]
            for result, part in zip(results, parts, strict=True):
                result[chunk] = part
        return tuple(results) if isinstance(found, tuple) else results[0]

    def _whole(self, part: Array) -> Array:
        count = len(self.batch)
        require_memory(f"a result for {count:,} instances", part[:1].nbytes * count, self.backend)
        return self.backend.xp.empty((count, *part.shape[1:]), part.dtype)
