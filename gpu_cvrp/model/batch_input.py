"""The arrays of a batch as people hold them, made into a Block on the device that they are on."""

from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import blocks, host_array, library_of, own_array
from .block import HUGE_FLEET, Block
from .decimals import shaved, widened
from .values import MAX_MAGNITUDE


def _array(name: str, values: Any, kinds: str = "biuf") -> Any:
    try:
        array = own_array(values)
    except InputError as error:
        ragged = "must be a regular array; Batch.of takes instances of different sizes"
        raise InputError(
            f"{name}: {error}" if hasattr(values, "__dlpack__") else f"{name} {ragged}"
        ) from None
    if array.dtype.kind not in kinds:
        raise InputError(
            f"{name} must be {'numbers' if 'f' in kinds else 'whole numbers'}, not {array.dtype}"
        )
    return array


def _wrong_shape(name: str, array: Any, *shapes: Any) -> InputError:
    return InputError(f"{name} must have shape {' or '.join(map(str, shapes))}, not {tuple(array.shape)}")


class _Reader:
    def __init__(self, leading: Any) -> None:
        self.xp, self.count = library_of(leading), len(leading)

    def array(self, name: str, values: Any, kinds: str = "biuf") -> Any:
        array = _array(name, values, kinds)
        return host_array(array) if self.xp is np else self.xp.asarray(array)

    def each(self, name: str, values: Any, dtype: Any) -> Any:
        """From one number for all instances, or one for each."""
        array = self.array(name, values, "iu" if dtype is np.int64 else "iuf")
        if array.shape not in ((), (1,), (self.count,), (self.count, 1)):
            raise _wrong_shape(name, array, "()", (self.count,))
        array = array.reshape(-1)
        return self.xp.zeros(self.count, dtype) + (
            array.astype(dtype) if dtype is np.int64 else widened(array)
        )

    def coords(self, coords: Any, depot: Any) -> Any:
        places, count = self.array("coords", coords), self.count
        if places.ndim != 3 or len(places) != count or places.shape[2] != 2:
            raise _wrong_shape("coords", places, "(instances, nodes, 2)")
        if depot is None:
            return widened(places)
        homes = self.array("depot", depot)
        if homes.shape not in ((2,), (count, 2), (count, 1, 2)):
            raise _wrong_shape("depot", homes, (count, 2), (2,))
        homes = self.xp.zeros((count, 1, 2), np.float64) + widened(homes.reshape(-1, 1, 2))
        return self.xp.concatenate([homes, widened(places)], axis=1)

    def by_node(self, name: str, array: Any, nodes: int, most_axes: int) -> Any:
        """(instances, nodes, columns), from an array with or without the depot."""
        if not 2 <= array.ndim <= most_axes or array.shape[:2] not in (
            (self.count, nodes),
            (self.count, nodes - 1),
        ):
            raise _wrong_shape(
                name, array, (self.count, nodes), f"{(self.count, nodes - 1)} without the depot"
            )
        result = self.xp.zeros((self.count, nodes, array.shape[2] if array.ndim == 3 else 1), np.float64)
        result[:, nodes - array.shape[1] :] = widened(array if array.ndim == 3 else array[:, :, None])
        return result

    def capacity(self, values: Any, dims: int) -> Any:
        if dims == 1:
            return self.each("capacity", values, np.float64)[:, None]
        array = self.array("capacity", values)
        if array.shape not in ((dims,), (self.count, dims)):
            raise _wrong_shape("capacity", array, (dims,), (self.count, dims))
        return self.xp.zeros((self.count, dims), np.float64) + widened(array.reshape(-1, dims))

    def service_time(self, values: Any, nodes: int) -> Any:
        array = self.array("service_time", values)
        if array.ndim == 2:
            return self.by_node("service_time", array, nodes, 2)[:, :, 0]
        times = self.xp.zeros((self.count, nodes), np.float64)
        if bool((array != 0).any()):
            times[:, 1:] = self.each("service_time", array, np.float64)[:, None]
        return times


def read_block(given: dict[str, Any]) -> tuple[Block, bool]:
    """From Batch's arguments, with their shapes checked. Also whether the demands have an axis of dimensions."""
    if given["coords"] is None and (given["distances"] is None or given["depot"] is not None):
        raise InputError(
            "a batch needs coords or distances" if given["depot"] is None else "depot needs coords"
        )
    name = "coords" if given["distances"] is None else "distances"
    leading = _array(name, given[name])
    if leading.ndim != 3 or (name == "distances" and leading.shape[1] != leading.shape[2]):
        raise _wrong_shape(name, leading, f"(instances, nodes, {2 if name == 'coords' else 'nodes'})")
    read = _Reader(leading)
    coords = None if given["coords"] is None else read.coords(given["coords"], given["depot"])
    nodes = leading.shape[1] if coords is None else coords.shape[1]
    if not read.count or not nodes:
        raise InputError("a batch needs at least one instance, and each needs a depot")
    if name == "distances" and leading.shape[1] != nodes:
        raise _wrong_shape(name, leading, (read.count, nodes, nodes))
    stated = read.array("demands", given["demands"])
    demands = read.by_node("demands", stated, nodes, 3)
    vehicles, stops, length = (given[rule] for rule in ("vehicles", "max_stops", "max_length"))
    length = read.each("max_length", np.inf if length is None else length, np.float64)
    with np.errstate(invalid="ignore"):
        demands = shaved(demands) if stated.dtype == np.float32 else demands
    block = Block(
        coords=coords,
        distances=leading if name == "distances" else None,
        demands=demands,
        capacity=read.capacity(given["capacity"], demands.shape[2]),
        vehicles=read.xp.minimum(
            read.each("vehicles", HUGE_FLEET if vehicles is None else vehicles, np.int64), HUGE_FLEET
        ),
        max_stops=None if stops is None else read.each("max_stops", stops, np.int64),
        max_length=read.xp.where(length > MAX_MAGNITUDE, np.inf, length),
        service_time=read.service_time(given["service_time"], nodes),
        rounding=given["rounding"],
    )
    return block, stated.ndim == 3


def first_faulty(block: Block) -> int | None:
    """The first instance with a value that Instance would refuse."""
    xp, count = library_of(block.demands), len(block.demands)
    ranges = [
        (block.coords, -MAX_MAGNITUDE, MAX_MAGNITUDE),
        *((values, 0.0, MAX_MAGNITUDE) for values in (block.demands, block.service_time)),
        *((values[:, 0], 0.0, 0.0) for values in (block.demands, block.service_time)),
        *((values, 0.0, np.inf) for values in (block.distances, block.capacity, block.max_length)),
        *((values, 1, np.inf) for values in (block.vehicles, block.max_stops)),
    ]
    is_sound = xp.ones(count, bool)
    for values, low, high in ranges:
        for rows in () if values is None else blocks(xp, count, values[:1].size // 8):
            within = (values[rows] >= low) & (values[rows] <= high)
            is_sound[rows] = is_sound[rows] & within.reshape(len(within), -1).all(axis=1)
    return None if bool(is_sound.all()) else int(is_sound.argmin())
