"""What an Evaluator works on: one instance, or a batch in chunks."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.backends import Array, Backend, open_backend
from ..engine.memory import require_memory
from ..engine.neighbours import NEIGHBOURS
from ..engine.operators import Operators
from ..engine.rich import operators_for, stacked_operators
from ..engine.stacked import StackedOperators
from ..errors import InputError, whole_number
from ..model.batch import Batch
from ..model.instance import Instance, require_plain, require_whole
from ..model.packed import Ints
from ..model.packing import pack
from ..model.problem import NO_CHOICE, Problem, blank_problem
from ..model.stack import stack
from .checks import RowError, integer_rows, is_stray, require_range, require_stops
from .units import Units, plain_fleet, units_of

CHUNK_BYTES = 1 << 27  # of packed instances
KEPT_BYTES = 6 * CHUNK_BYTES  # the chunks past this are packed again for each call

Work = Callable[[Operators, Array], Any]  # from rows (count, width) to an array by row, or a tuple of such


def opened_backend(name: str, problem: Problem, threads: int | None) -> Backend:
    backend, reason = open_backend(
        name, problem, None if threads is None else whole_number("threads", threads, 1, 4096)
    )
    if reason:
        logging.getLogger("gpu_cvrp").info("Using the CPU: %s.", reason)
    return backend


class One:
    shape: tuple[int, ...] = ()  # the axes before those of a population

    def __init__(self, instance: Instance, backend: str, threads: int | None) -> None:
        self.instance, self.n = instance, len(instance.demands) - 1
        self.backend = opened_backend(backend, pack(instance).problem, threads)
        self.operators = operators_for(pack(instance), self.backend)

    @cached_property
    def units(self) -> Units:
        return units_of(self.instance)

    def require_whole(self, what: str) -> None:
        require_whole(self.instance, what)

    def require_plain(self, what: str) -> None:
        require_whole(self.instance, what)
        require_plain(self.instance, what)

    def require_shape(self, name: str, rows: Array) -> None:
        integer_rows(name, rows)

    def require_customers(self, rows: Array) -> None:
        require_stops(rows, self.instance)

    def require_tours(self, rows: Array) -> None:
        _require_tours(rows, self.n)

    def apply(self, work: Work, rows: Array) -> Any:
        return work(self.operators, rows)


def _require_tours(rows: Array, n: int) -> None:
    if rows.shape[1] > n and len(rows) and int((stops := (rows != 0).sum(axis=1)).max()) > n:
        raise RowError("tours", int(stops.argmax()), f"has {int(stops.max())} stops for {n} customers")


def packed_bytes(batch: Batch) -> Ints:
    """Roughly, for each instance."""
    traits, nodes = batch._traits(), batch.num_customers + 1
    each = 26 + 8 * (traits.loads + traits.limits_stops) + 8 * nodes * traits.needs_matrix
    return nodes * each + 2 * NEIGHBOURS * nodes.max()


def chunks_of(sizes: Ints, most: int, kinds: Any) -> list[slice]:
    """Runs of entries of one kind that add up to about `most`."""
    starts = [0, *(np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // most) | np.diff(kinds)) + 1).tolist()]
    return list(map(slice, starts, [*starts[1:], len(sizes)]))


class Many:
    def __init__(self, batch: Batch, backend: str | Backend, threads: int | None) -> None:
        traits = batch._traits()
        self._is_rich, self._lowest, self._highest = traits.is_rich, traits.lowest, traits.highest
        self.batch, self.shape, self.n = batch, (len(batch),), int(self._highest.max())
        self.backend = (
            opened_backend(backend, blank_problem(), threads) if isinstance(backend, str) else backend
        )
        self._loads, self._has_stops, self._splits = traits.loads, traits.limits_stops, traits.is_split
        self._dims, sizes = int((self._loads + self._has_stops).max()), packed_bytes(batch)
        self._chunks, self._last_kept = (
            chunks_of(sizes, CHUNK_BYTES, self._is_rich),
            int((np.cumsum(sizes) <= KEPT_BYTES).sum()),
        )
        self._kept: dict[int, StackedOperators] = {}
        self.units = self._units()

    @property
    def operators(self) -> Operators:
        raise InputError("this operator takes one instance, not a batch: use Evaluator(batch[i])")

    def _each_chunk(self) -> Iterator[tuple[slice, StackedOperators]]:
        for chunk in self._chunks:
            operators = self._kept.get(chunk.start)
            if operators is None:
                packed = stack(self.batch[chunk], self.n, self._dims, self.backend.xp, self.backend.asarray)
                operators = stacked_operators(packed, self.backend, chunk.start)
                if chunk.stop <= self._last_kept or len(self._chunks) == 1:
                    self._kept[chunk.start] = operators
            yield chunk, operators

    def _units(self) -> Units:
        xp, move, batch = self.backend.xp, self.backend.asarray, self.batch
        names = "scale", "whole_costs", "load_scales", "cost_scale", "time_scale"
        facts, missing_roads = [], False
        for _, ops in self._each_chunk():
            facts.append([getattr(ops.stack, name) for name in names])
            missing_roads |= ops.problem.missing_roads
        scale, whole_costs, scales, cost_scale, time_scale = (
            xp.concatenate(list(own)) for own in zip(*facts, strict=True)
        )
        loads, has_stops = move(self._loads), move(self._has_stops)
        fleets = np.array(list(map(plain_fleet, batch._instances)))
        return Units(
            scale,
            bool(whole_costs.all()),
            missing_roads,
            batch._has_load_axis,
            [xp.where(loads > dim, scales[:, dim], np.inf) for dim in range(self._loads.max())],
            [
                xp.where((loads == dim) & has_stops, scales[:, dim], NO_CHOICE).astype(np.int64)
                for dim in range(self._dims)
            ],
            move(fleets if batch._block is None else batch._block.vehicles),
            cost_scale,
            time_scale,
            bool(self._is_rich.any()),
        )

    def require_whole(self, what: str) -> None:
        if self._splits.any():
            self._blame(int(self._splits.argmax()), lambda index: require_whole(self.batch[index], what))

    def require_plain(self, what: str) -> None:
        self.require_whole(what)
        if self._is_rich.any():
            self._blame(int(self._is_rich.argmax()), lambda index: require_plain(self.batch[index], what))

    def require_shape(self, name: str, rows: Array) -> None:
        integer_rows(name, rows, len(self.batch))

    def require_customers(self, rows: Array) -> None:
        if rows.size and self._is_rich.any():
            each, move = rows.reshape(len(rows), -1), self.backend.asarray
            depots = move(self._highest + 1 - self.batch.num_customers)[:, None]
            limits = move(self._lowest)[:, None], move(self._highest)[:, None]
            if bool((is_faulty := is_stray(each, *limits, depots).any(axis=1)).any()):
                self._blame(
                    int(is_faulty.argmax()),
                    lambda index: require_stops(rows[index].reshape(-1, rows.shape[-1]), self.batch[index]),
                )
        elif rows.size:
            each = rows.reshape(len(rows), -1)
            unsigned = each.view(each.dtype.str.replace("i", "u"))  # so a negative is too large
            highest = unsigned.max(axis=1)
            most = np.minimum(
                self.batch.num_customers, np.iinfo(rows.dtype).max if rows.dtype.itemsize == 1 else self.n
            )
            self._require(
                highest > self.backend.asarray(most), rows, lambda own, n: require_range("plans", own, 0, n)
            )

    def require_tours(self, rows: Array) -> None:
        if rows.size:
            stops = (rows != 0).sum(axis=-1).reshape(len(rows), -1).max(axis=1)
            self._require(stops > self.backend.asarray(self.batch.num_customers), rows, _require_tours)

    def _require(self, is_faulty: Array, rows: Array, check: Callable[[Array, int], None]) -> None:
        if bool(is_faulty.any()):
            self._blame(
                int(is_faulty.argmax()),
                lambda index: check(
                    rows[index].reshape(-1, rows.shape[-1]), int(self.batch.num_customers[index])
                ),
            )

    def _blame(self, index: int, check: Callable[[int], None]) -> None:
        try:
            check(index)
        except InputError as error:
            raise InputError(f"instance {index}: {error}") from None

    def apply(self, work: Work, rows: Array) -> Any:
        results: list[Array] = []
        for chunk, operators in self._each_chunk():
            own = rows[chunk]
            found = work(operators, own.reshape(np.prod(own.shape[:-1]), own.shape[-1]))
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
