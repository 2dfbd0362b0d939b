"""Many instances, which operators and the solver take at once."""

from __future__ import annotations

import operator
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from ..engine.packer import Surveyed
from ..errors import InputError, warn
from ..model.arrays import host_array, own_array
from ..model.instance import Instance, require_no_day_rules
from ..model.records import unpacked as u
from ..model.records.packed import Ints
from .members import has_block_rules, instance_at, shape_of
from .named_arrays import NamedArrays
from .reading import survey_arguments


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

    depot         (instances, 2), (2,) or (instances, depots, 2), if `coords` holds only the customers.
    demands       may leave the depots out, as may `pickups`, `service_time` and `time_windows`.
    distances     are not copied, so leave them unchanged.
    returns       False for routes that end at their last customer.
    name          instance i is called name-i.

    capacity, vehicles, max_stops, max_length, service_time, depots, deliveries_first, speed and returns are one value
    for all, or one for each instance. A `max_length` of inf is off, as is a window from 0 to inf.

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
        depots: Any = None,
        pickups: Any = None,
        deliveries_first: Any = None,
        time_windows: Any = None,
        speed: Any = None,
        returns: Any = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self"}
        block = survey_arguments(given)
        self._has_load_axis = (demands.ndim if hasattr(demands, "ndim") else own_array(demands).ndim) == 3
        self._block: Surveyed | None = block
        self._instances: tuple[Instance, ...] = ()
        self._name, self._numbers, self._rounding = name, np.arange(len(block.facts)), rounding
        self.num_customers = block.form.nodes - block.depots
        faults = block.facts[:, u.FLAGS] & u.FAULTY
        index = int(faults.argmax())
        try:
            if block.facts[index, u.FLAGS] & (u.FAULTY | u.DOUBTFUL):  # an Instance has the words for it
                _warn_if_divided(self[index])
        except InputError as error:
            hint = "; if coords lacks the depot, pass depot=" if "row 0 is the depot" in str(error) else ""
            raise InputError(f"instance {index}: {error}{hint}") from None
        if block.form.depots:
            # Whether a window can bind depends on the distances, which only these instances themselves know.
            for index in np.flatnonzero(block.has(u.IRREGULAR) | (rounding == "dimacs")).tolist():
                with warnings.catch_warnings(action="ignore"):
                    block.facts[index, u.FLAGS] &= ~u.RICH
                    block.facts[index, u.FLAGS] |= u.RICH * self[index]._rules.is_rich

    @staticmethod
    def from_arrays(arrays: Any, **arguments: Any) -> Batch:
        """From a dict, an opened .npz or a TensorDict, under Batch's names, rl4co's or RouteFinder's.

        Any `arguments` of Batch take the place of arrays.
        """
        return Batch(**NamedArrays(arrays, "the batch").arguments(arguments))

    @staticmethod
    def of(instances: Iterable[Instance]) -> Batch:
        if not isinstance(instances, Iterable):
            raise InputError(f"Batch.of takes a list of instances, not {type(instances).__name__}")
        batch = Batch.__new__(Batch)
        batch._block, batch._instances = None, tuple(instances)
        for index, instance in enumerate(batch._instances):
            if not isinstance(instance, Instance):
                raise InputError(f"instance {index}: expected an Instance, not {type(instance).__name__}")
            require_no_day_rules(instance, f"instance {index}: a batch")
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
    def __getitem__(self, index: slice | Sequence[int] | Ints) -> Batch: ...

    def __getitem__(self, index: Any) -> Instance | Batch:
        """One instance; or a Batch, for a slice, an array of positions or a mask."""
        if isinstance(index, slice):
            return self._take(index)
        if isinstance(index, list) or getattr(index, "ndim", 0) > 0:
            return self._take(self._positions(host_array(index)))
        if not -len(self) <= (index := operator.index(index)) < len(self):
            raise IndexError(f"there is no instance {index} in a batch of {len(self)}")
        if self._block is None:
            return self._instances[index]
        named = {"rounding": self._rounding, "name": self._name_of(index)}
        return instance_at(self._block, index, self._has_load_axis, **named)

    def _positions(self, chosen: Any) -> Ints:
        if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "biu"):
            raise IndexError("a batch takes one position, a slice, a row of positions or a mask")
        return np.arange(len(self))[chosen if chosen.size else slice(0)]

    def _name_of(self, index: int) -> str:
        return self._instances[index].name if self._block is None else f"{self._name}-{self._numbers[index]}"

    def _take(self, rows: slice | Ints, on_host: bool = False) -> Batch:
        if self._block is None or not len(self.num_customers[rows]):
            return Batch.of(self._instances[index] for index in np.arange(len(self))[rows])
        block = self._block.rows(rows).mapped(host_array) if on_host else self._block.rows(rows)
        part = Batch.__new__(Batch)
        vars(part).update(
            vars(self), _block=block, _numbers=self._numbers[rows], num_customers=self.num_customers[rows]
        )
        vars(part).pop("_traits", None)
        return part

    @cached_property
    def _traits(self) -> Traits:
        if (block := self._block) is not None:
            form = block.form
            each = form.dims, form.limits_stops, form.has_matrix, False, block.has(u.RICH), 1 - block.depots
            return Traits._make(np.full(len(self), value) for value in (*each, form.nodes - 1))
        return Traits._make(map(np.array, zip(*map(_traits_of, self._instances), strict=True)))

    @property
    def _depots(self) -> Any:
        """How many each instance has."""
        return self._traits.highest + 1 - self.num_customers

    @property
    def _has_rich(self) -> bool:
        """A batch of plain arrays knows without its traits."""
        return (self._block is None or self._block.form.depots > 0) and bool(self._traits.is_rich.any())

    def _shapes(self) -> Iterator[tuple[Ints, bool]]:
        """The positions of the instances of each shape, and whether a block can hold their distances and rules."""
        if self._block is not None:
            yield np.arange(len(self)), self._rounding != "dimacs"
        groups: dict[Any, list[int]] = defaultdict(list)
        for index, instance in enumerate(self._instances):
            groups[shape_of(instance)].append(index)
        for shape, positions in groups.items():
            yield np.array(positions), shape[0]


def _traits_of(one: Instance) -> tuple[int, ...]:
    is_rich = one._rules.is_rich
    kinds = (
        one._rules.limits_stops,
        not (one._is_planar and has_block_rules(one)),
        one.split_deliveries,
        is_rich,
    )
    return one.demands[0].size, *kinds, *one._plan_range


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
