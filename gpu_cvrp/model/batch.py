"""Many instances, which operators and the solver take at once."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, overload

import numpy as np

from ..errors import InputError, warn
from .arrays import blocks, host_array, library_of
from .batch_input import first_faulty, read_block
from .block import HUGE_FLEET, Block, block_of, shape_of
from .instance import Instance
from .packed import Ints


class Traits(NamedTuple):
    """Each has an entry for every instance of a batch."""

    loads: Ints  # dimensions
    limits_stops: Any
    needs_matrix: Any
    is_split: Any
    is_rich: Any
    lowest: Ints  # number that its plans may hold
    highest: Ints


class Batch:
    """A sequence of instances. Arrays or tensors that are on a GPU stay there.

    The arguments are those of Instance, with a first axis for the instances. Also:

    depot         (instances, 2) or (2,), if `coords` holds only the customers.
    demands       may leave the depot out, as may `service_time`.
    distances     are not copied, so leave them unchanged.
    capacity, vehicles, max_stops, max_length, service_time   one number for all, or one for each instance.
    name          instance i is called name-i.

    `Batch.of` takes instances of any sizes and rules.
    """

    num_customers: Ints  # of each instance

    def __init__(
        self,
        *,
        demands: Any,
        capacity: Any,
        coords: Any = None,
        distances: Any = None,
        depot: Any = None,
        vehicles: Any = None,
        max_stops: Any = None,
        max_length: Any = None,
        service_time: Any = 0,
        rounding: str = "none",
        name: str = "instance",
    ) -> None:
        block, self._has_load_axis = read_block(locals())
        self._block: Block | None = block
        self._instances: tuple[Instance, ...] = ()
        self._name, self._numbers = name, np.arange(len(block.demands))
        self.num_customers = np.full(len(block.demands), block.demands.shape[1] - 1)
        index = first_faulty(block)
        try:
            _warn_if_divided(self[index or 0])
        except InputError as error:
            hint = "; if coords lacks the depot, pass depot=" if "row 0 is the depot" in str(error) else ""
            raise InputError(f"{error}" if index is None else f"instance {index}: {error}{hint}") from None

    @staticmethod
    def of(instances: Iterable[Instance]) -> Batch:
        if not isinstance(instances, Iterable):
            raise InputError(f"Batch.of takes a list of instances, not {type(instances).__name__}")
        batch = Batch.__new__(Batch)
        batch._block, batch._instances = None, tuple(instances)
        for index, instance in enumerate(batch._instances):
            if not isinstance(instance, Instance):
                raise InputError(f"instance {index}: expected an Instance, not {type(instance).__name__}")
        if not batch._instances:
            raise InputError("a batch needs at least one instance")
        batch._has_load_axis = any(instance.demands.ndim == 2 for instance in batch._instances)
        batch.num_customers = np.array([instance.num_customers for instance in batch._instances])
        return batch

    def __len__(self) -> int:
        return len(self.num_customers)

    def __repr__(self) -> str:
        sizes = dict.fromkeys((self.num_customers.min(), self.num_customers.max()))
        return f"<Batch of {len(self)}: {' to '.join(map(str, sizes))} customers>"

    def __iter__(self) -> Iterator[Instance]:
        return map(self.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Instance: ...

    @overload
    def __getitem__(self, index: slice) -> Batch: ...

    def __getitem__(self, index: int | slice) -> Instance | Batch:
        if isinstance(index, slice):
            return self._take(index)
        if not -len(self) <= (index := operator.index(index)) < len(self):
            raise IndexError(f"there is no instance {index} in a batch of {len(self)}")
        if self._block is None:
            return self._instances[index]
        own = self._block.mapped(lambda array: host_array(array[index][None])[0])
        return Instance(
            coords=own.coords,
            distances=own.distances,
            demands=own.demands if self._has_load_axis else own.demands[:, 0],
            capacity=own.capacity,
            vehicles=None if own.vehicles == HUGE_FLEET else int(own.vehicles),
            max_stops=None if own.max_stops is None else int(own.max_stops),
            max_length=own.max_length,
            service_time=own.service_time,
            rounding=own.rounding,
            name=self._name_of(index),
        )

    def _name_of(self, index: int) -> str:
        return self._instances[index].name if self._block is None else f"{self._name}-{self._numbers[index]}"

    def _take(self, rows: slice | Ints, on_host: bool = False) -> Batch:
        if self._block is None or not len(self.num_customers[rows]):
            return Batch.of(self._instances[index] for index in np.arange(len(self))[rows])
        where = rows if isinstance(rows, slice) else library_of(self._block.demands).asarray(rows)
        block = self._block.mapped(lambda array: host_array(array[where]) if on_host else array[where])
        part = Batch.__new__(Batch)
        vars(part).update(
            vars(self), _block=block, _numbers=self._numbers[rows], num_customers=self.num_customers[rows]
        )
        return part

    def _traits(self) -> Traits:
        if (block := self._block) is not None:
            stops, matrix = block.max_stops is not None, block.distances is not None
            same = block.demands.shape[2], stops, matrix, False, False, 0, block.demands.shape[1] - 1
            return Traits._make(np.full(len(self), value) for value in same)
        return Traits._make(map(np.array, zip(*map(_traits_of, self._instances), strict=True)))

    def _blocks(self, xp: Any) -> Iterator[tuple[Ints, Block | None]]:
        """Instances of one shape and their positions. Those whose distances a Block cannot hold have none."""
        groups: dict[Any, list[int]] = defaultdict(list)
        for index, instance in enumerate(self._instances):
            groups[shape_of(instance)].append(index)
        for positions in map(np.array, groups.values()) if groups else [np.arange(len(self))]:
            nodes = int(self.num_customers[positions[0]]) + 1
            first = self._block or self._instances[positions[0]]
            if first.rounding == "dimacs" or (isinstance(first, Instance) and not _fits_a_block(first)):
                yield positions, None
                continue
            for rows in blocks(
                xp, len(positions), nodes * (2 if first.distances is None else nodes // 8 + 2)
            ):
                if self._block is None:
                    yield positions[rows], block_of([self._instances[index] for index in positions[rows]])
                else:
                    yield positions[rows], self._block.mapped(operator.itemgetter(rows))


def _traits_of(one: Instance) -> tuple[int, ...]:
    is_rich = bool(one._rules)
    kinds = one._limits_stops, is_rich or not one._is_planar, one.split_deliveries, is_rich
    return one.demands[0].size, *kinds, *one._plan_range


def _fits_a_block(instance: Instance) -> bool:
    return not instance._rules and (instance._is_planar or instance.distances is not None)


def _warn_if_divided(instance: Instance) -> None:
    """Neural routing code keeps the capacity beside demands that it has divided by it."""
    demands, capacity = instance.demands, np.ravel(instance.capacity)[0]
    if demands.ndim == 1 and demands.max() < 1 < demands.sum() <= capacity < np.inf:
        whole = demands * capacity
        if np.abs(whole - np.rint(whole)).max() < 1e-3:
            warn(
                f"{instance.name}: the demands look divided by the capacity of {capacity:g}, and one vehicle "
                "could take them all; if they are, pass --capacity 1 (capacity=1 in Python)"
            )
