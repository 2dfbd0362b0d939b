"""The arrays of a batch as people hold them, checked and surveyed on the device that they are on."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..engine.backends import open_backend, or_on_cpu
from ..engine.packer import Packer, Surveyed, Unchecked
from ..errors import InputError, counted
from ..model.arrays import host_array, is_half, is_on_cuda, library_of, own_array
from ..model.decimals import MOST_PRINTED, POWERS, shaved, were_float32, widened
from ..model.instance import check_rounding, check_size, warn_of_coarse_demands
from ..model.records.problem import blank_problem
from ..model.records.unpacked import HUGE_FLEET, KINDS, Form, Further, Given, Values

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


def _places(coords: Any, depot: Any, count: int) -> tuple[Any, Any]:
    """The coordinates; and (instances or 1, depots, 2) for the depots that are given apart from them."""
    places = numbers_of("coords", coords)
    if places.ndim != 3 or len(places) != count or places.shape[2] != 2:
        raise wrong_shape("coords", places, "(instances, nodes, 2)")
    if depot is None:
        return places, None
    homes = numbers_of("depot", depot)
    if homes.shape not in ((2,), (count, 2), (count, *homes.shape[1:2], 2)) or not homes.size:
        raise wrong_shape("depot", homes, (count, 2), (2,), f"({count}, depots, 2)")
    return places, homes.reshape(len(homes) if homes.ndim > 1 else 1, -1, 2)


class _Rows(NamedTuple):
    """The sizes against which an array with a value for each node is checked."""

    instances: int
    nodes: int
    depots: Any  # on the host: one number for all instances, or one for each

    def by_node(self, name: str, array: Any, most_axes: int) -> Any:
        """(instances, nodes, columns). It may leave the depots out, if all instances have as many."""
        first, last = int(np.min(self.depots)), int(np.max(self.depots))
        shapes = [(self.instances, self.nodes), (self.instances, self.nodes - first)][: 1 + (first == last)]
        if not 2 <= array.ndim <= most_axes or array.shape[:2] not in shapes or 0 in array.shape[2:]:
            lacking = (f"{shape} without the depot{'s' * (first > 1)}" for shape in shapes[1:])
            raise wrong_shape(name, array, shapes[0], *lacking)
        return array if array.ndim == 3 else array[:, :, None]


def _depot_counts(stated: Any, apart: int, count: int, nodes: int) -> Any:
    if stated is None:
        return float(apart or 1)
    depots = host_array(each_instance("depots", stated, count, "iu")).reshape(-1, 1)
    if apart and (depots != apart).any():
        raise InputError(
            f"depot holds {counted(apart, 'point')} for each instance, so depots must be {apart}"
        )
    for at in np.flatnonzero((depots < 1) | (depots > nodes))[:1]:
        raise InputError(f"instance {at}: depots must be from 1 to its {nodes} nodes, not {depots[at, 0]:g}")
    return float(depots[0, 0]) if (depots == depots[0]).all() else depots


def _as_meant(demands: Any) -> Any:
    """Shares that were float32 before they were widened lose their rounding error, as they do in an Instance."""
    if demands.dtype != np.float64 or not bool((rows := were_float32(demands)).any()):
        return demands
    rows, demands = host_array(rows), host_array(demands).copy()
    demands[rows] = shaved(widened(demands[rows].astype(np.float32)))
    return demands


def _capacity(values: Any, count: int, dims: int) -> Numbers:
    if dims == 1:
        return each_instance("capacity", values, count)
    array = numbers_of("capacity", values)
    if array.shape not in ((dims,), (count, dims)):
        raise wrong_shape("capacity", array, (dims,), (count, dims))
    return array.reshape(-1, dims)


def _service_time(packer: Packer, values: Any, rows: _Rows) -> Values | None:
    if type(values) not in (int, float):
        values = numbers_of("service_time", values)
        if values.ndim == 2 and (values.shape[1] != 1 or rows.nodes == 1):
            return packer.values(rows.by_node("service_time", values, 2), rows.nodes)
    elif values == 0:
        return None
    each = each_instance("service_time", values, rows.instances, "biuf")
    return packer.values(each, 1)._replace(step=0, skipped=1)


def _windows(values: Any, rows: _Rows) -> Any:
    """They may be one table for all instances."""
    windows = numbers_of("time_windows", values)
    if windows.shape[-1:] != (2,) or windows.ndim < 2:
        raise wrong_shape("time_windows", windows, (rows.instances, rows.nodes, 2))
    if windows.ndim == 2:
        return rows._replace(instances=1).by_node("time_windows", windows[None], 3)
    return rows.by_node("time_windows", windows, 3)


def _loads(packer: Packer, name: str, values: Any, rows: _Rows) -> Any:
    """A copy, on the packer's device."""
    return packer.backend.copy(packer.here(_as_meant(rows.by_node(name, numbers_of(name, values), 3))))


def _with_further_rules(block: Unchecked, given: dict[str, Any], rows: _Rows, packer: Packer) -> Unchecked:
    """The block as it is, if the arguments that are one number for each instance show that it has none."""
    form, (pickups, windows) = block.form, (given[name] for name in ("pickups", "time_windows"))
    speed, returns, is_first = (
        usual if given[name] is None else each_instance(name, given[name], rows.instances, "biuf")
        for name, usual in (("speed", 1.0), ("returns", 1.0), ("deliveries_first", 0.0))
    )
    has_clock = windows is not None or given["speed"] is not None
    are_off = (
        own == 1 if isinstance(own, float) else (own == 1).all() for own in (rows.depots, speed, returns)
    )
    if pickups is None and windows is None and not (has_clock and form.has_service) and all(are_off):
        return block
    if pickups is not None:
        pickups = _loads(packer, "pickups", pickups, rows)
        if pickups.shape[2] != form.dims:
            raise InputError(
                f"the demands have {counted(form.dims, 'load dimension')} but pickups has {pickups.shape[2]}"
            )
    further = Further(
        packer.values(rows.depots, 1),
        packer.values(pickups, form.nodes * form.dims),
        packer.values(is_first, 1),
        packer.values(None if windows is None else _windows(windows, rows), 2 * form.nodes),
        packer.values(speed, 1),
        packer.values(returns, 1),
    )
    has = {"has_clock": has_clock, "has_windows": windows is not None, "has_pickups": pickups is not None}
    return block._replace(
        form=form._replace(depots=int(np.max(rows.depots)), **has), pickups=pickups, further=further
    )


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
    apart = 0
    if coords is not None:
        coords, depot = _places(coords if has_matrix else leading, depot, count)
        apart = 0 if depot is None else depot.shape[1]
        nodes = coords.shape[1] + apart
    if not count or not nodes:
        raise InputError("a batch needs at least one instance, and each needs a depot")
    if has_matrix and leading.shape[1] != nodes:
        raise wrong_shape(name, leading, (count, nodes, nodes))
    check_rounding(rounding)
    check_size(nodes - 1, needs_matrix=has_matrix or rounding == "dimacs")

    rows = _Rows(count, nodes, _depot_counts(given["depots"], apart, count, nodes))
    demands = _loads(packer, "demands", given["demands"], rows)
    if is_half(given["demands"]):
        warn_of_coarse_demands(given["name"], given["demands"].dtype, host_array(demands))
    dims, distances = demands.shape[2], leading if has_matrix else None
    vehicles, stops, length = (given[rule] for rule in ("vehicles", "max_stops", "max_length"))
    service = _service_time(packer, given["service_time"], rows)
    values = Given(
        packer.values(coords, 2 * nodes),
        packer.values(depot, 2 * apart),
        packer.values(distances, nodes * nodes),
        packer.values(demands, nodes * dims),
        packer.values(_capacity(given["capacity"], count, dims), dims),
        packer.values(
            each_instance("vehicles", HUGE_FLEET if vehicles is None else vehicles, count, "iu"), 1
        ),
        packer.values(each_instance("max_stops", HUGE_FLEET if stops is None else stops, count, "iu"), 1),
        packer.values(each_instance("max_length", np.inf if length is None else length, count), 1),
        service or packer.values(None, nodes),
    )
    has = coords is not None, has_matrix, service is not None, stops is not None
    form = Form(POWERS, nodes, dims, *has, rounding == "nearest")
    return _with_further_rules(Unchecked(form, values, demands, distances), given, rows, packer)


def survey_arguments(given: dict[str, Any]) -> Surveyed:
    """On the GPU, if the distances or else the coordinates are on one."""
    leading = given["coords" if given["distances"] is None else "distances"]
    name = "auto" if is_on_cuda(leading) else "cpu"

    def surveyed() -> Surveyed:
        packer = Packer(open_backend(name, blank_problem(), None)[0])
        return packer.survey(read_arguments(given, packer))

    return or_on_cpu(name, surveyed)
