"""The arrays of a batch as people hold them, checked and surveyed on the device that they are on."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..engine.backends import open_backend, or_on_cpu
from ..engine.packer import Packer, Surveyed, Unchecked
from ..errors import InputError
from ..model.arrays import host_array, is_half, is_on_cuda, library_of, own_array
from ..model.decimals import MOST_PRINTED, POWERS, shaved, were_float32, widened
from ..model.instance import Instance, check_rounding, check_size, warn_of_coarse_demands
from ..model.packing.block import block_of
from ..model.records.problem import blank_problem
from ..model.records.unpacked import HUGE_FLEET, KINDS, Form, Given, Values

Numbers = Any  # an array with a row for each instance or one for all; or a float


@cache
def _printed_halves() -> Any:
    """Each float16 as the decimal that it prints as, by its bits."""
    return widened(np.arange(1 << 16, dtype=np.uint16).view(np.float16)[None])[0]


def numbers_of(name: str, values: Any, kinds: str = "biuf") -> Any:
    """In a type that the operators read."""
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
    if array.dtype in KINDS:
        return array
    if array.dtype == np.float16 and array.size <= MOST_PRINTED * max([1, *array.shape[:1]]):
        return library_of(array).asarray(_printed_halves())[array.view(np.uint16)]
    return array.astype(np.float64 if array.dtype.kind == "f" or array.dtype.itemsize > 1 else np.int16)


def wrong_shape(name: str, array: Any, *shapes: Any) -> InputError:
    return InputError(f"{name} must have shape {' or '.join(map(str, shapes))}, not {tuple(array.shape)}")


def each_instance(name: str, values: Any, count: int, kinds: str = "iuf") -> Numbers:
    """From one number for all instances, or one for each."""
    if (type(values) is int and abs(values) < 1 << 63) or (type(values) is float and "f" in kinds):
        return float(values)
    array = numbers_of(name, values, kinds)
    if array.shape not in ((), (1,), (count,), (count, 1)):
        raise wrong_shape(name, array, "()", (count,))
    return array.reshape(-1, 1)


def places_of(coords: Any, depot: Any, count: int) -> tuple[Any, Any]:
    places = numbers_of("coords", coords)
    if places.ndim != 3 or len(places) != count or places.shape[2] != 2:
        raise wrong_shape("coords", places, "(instances, nodes, 2)")
    if depot is None:
        return places, None
    homes = numbers_of("depot", depot)
    if homes.shape not in ((2,), (count, 2), (count, 1, 2)):
        raise wrong_shape("depot", homes, (count, 2), (2,))
    return places, homes.reshape(-1, 2)


def _by_node(name: str, array: Any, count: int, nodes: int, most_axes: int) -> Any:
    """(instances, nodes with or without the depot, columns)"""
    shapes = (count, nodes), (count, nodes - 1)
    if not 2 <= array.ndim <= most_axes or array.shape[:2] not in shapes or 0 in array.shape[2:]:
        raise wrong_shape(name, array, shapes[0], f"{shapes[1]} without the depot")
    return array if array.ndim == 3 else array[:, :, None]


def _as_meant(demands: Any) -> Any:
    """Shares that were float32 before they were widened lose their rounding error, as they do in an Instance."""
    if demands.dtype != np.float64 or not bool((rows := were_float32(demands)).any()):
        return demands
    rows, demands = host_array(rows), host_array(demands).copy()
    demands[rows] = shaved(widened(demands[rows].astype(np.float32)))
    return demands


def capacity_of(values: Any, count: int, dims: int) -> Numbers:
    if dims == 1:
        return each_instance("capacity", values, count)
    array = numbers_of("capacity", values)
    if array.shape not in ((dims,), (count, dims)):
        raise wrong_shape("capacity", array, (dims,), (count, dims))
    return array.reshape(-1, dims)


def _service_time(packer: Packer, values: Any, count: int, nodes: int) -> Values | None:
    if type(values) not in (int, float):
        values = numbers_of("service_time", values)
        if values.ndim == 2:
            return packer.values(_by_node("service_time", values, count, nodes, 2), nodes)
    elif values == 0:
        return None
    return packer.values(each_instance("service_time", values, count, "biuf"), 1)._replace(step=0, skipped=1)


def read_arguments(given: dict[str, Any], packer: Packer) -> Unchecked:
    """From Batch's arguments, with their shapes checked."""
    coords, depot, rounding = given["coords"], given["depot"], given["rounding"]
    if coords is None and (given["distances"] is None or depot is not None):
        raise InputError("a batch needs coords or distances" if depot is None else "depot needs coords")
    has_matrix = given["distances"] is not None
    name = "distances" if has_matrix else "coords"
    leading = numbers_of(name, given[name])
    if leading.ndim != 3 or (has_matrix and leading.shape[1] != leading.shape[2]):
        raise wrong_shape(name, leading, f"(instances, nodes, {'nodes' if has_matrix else 2})")
    count, nodes = leading.shape[:2]
    if coords is not None:
        coords, depot = places_of(coords if has_matrix else leading, depot, count)
        nodes = coords.shape[1] + (depot is not None)
    if not count or not nodes:
        raise InputError("a batch needs at least one instance, and each needs a depot")
    if has_matrix and leading.shape[1] != nodes:
        raise wrong_shape(name, leading, (count, nodes, nodes))
    check_rounding(rounding)
    check_size(nodes - 1, needs_matrix=has_matrix or rounding == "dimacs")

    stated = _by_node("demands", numbers_of("demands", given["demands"]), count, nodes, 3)
    demands = packer.backend.copy(packer.here(_as_meant(stated)))
    if is_half(given["demands"]):
        warn_of_coarse_demands(given["name"], given["demands"].dtype, host_array(demands))
    dims, distances = demands.shape[2], leading if has_matrix else None
    vehicles, stops, length = (given[rule] for rule in ("vehicles", "max_stops", "max_length"))
    service = _service_time(packer, given["service_time"], count, nodes)
    values = Given(
        packer.values(coords, 2 * nodes),
        packer.values(depot, 2),
        packer.values(distances, nodes * nodes),
        packer.values(demands, nodes * dims),
        packer.values(capacity_of(given["capacity"], count, dims), dims),
        packer.values(
            each_instance("vehicles", HUGE_FLEET if vehicles is None else vehicles, count, "iu"), 1
        ),
        packer.values(each_instance("max_stops", HUGE_FLEET if stops is None else stops, count, "iu"), 1),
        packer.values(each_instance("max_length", np.inf if length is None else length, count), 1),
        service or packer.values(None, nodes),
    )
    has = coords is not None, has_matrix, service is not None, stops is not None
    form = Form(POWERS, nodes, dims, *has, rounding == "nearest")
    return Unchecked(form, values, demands, distances)


def read_instances(instances: Sequence[Instance], packer: Packer) -> Unchecked:
    """For instances of one shape."""
    block, first = block_of(instances), instances[0]
    _, nodes, dims = block.demands.shape
    demands, distances = (
        packer.here(block.demands),
        None if block.distances is None else packer.here(block.distances),
    )
    stops = float(HUGE_FLEET) if block.max_stops is None else block.max_stops
    given = Given(
        packer.values(block.coords, 2 * nodes),
        packer.values(None, 2),
        packer.values(distances, nodes * nodes),
        packer.values(demands, nodes * dims),
        packer.values(block.capacity, dims),
        packer.values(block.vehicles, 1),
        packer.values(stops, 1),
        packer.values(block.max_length, 1),
        packer.values(block.service_time, nodes),
    )
    has = distances is None, distances is not None, True, block.max_stops is not None
    return Unchecked(Form(POWERS, nodes, dims, *has, first.rounding == "nearest"), given, demands, distances)


def survey_arguments(given: dict[str, Any]) -> Surveyed:
    """On the GPU, if the distances or else the coordinates are on one."""
    leading = given["coords" if given["distances"] is None else "distances"]
    name = "auto" if is_on_cuda(leading) else "cpu"

    def surveyed() -> Surveyed:
        packer = Packer(open_backend(name, blank_problem(), None)[0])
        return packer.survey(read_arguments(given, packer))

    return or_on_cpu(name, surveyed)
