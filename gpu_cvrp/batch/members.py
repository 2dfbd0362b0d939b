"""Between instances and the blocks that the packing operators take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.packer import Packer, Surveyed, Unchecked
from ..model.arrays import host_array
from ..model.decimals import POWERS
from ..model.fleet import VehicleType
from ..model.instance import Instance
from ..model.packing.block import block_of
from ..model.records import unpacked as u
from ..model.records.unpacked import HUGE_FLEET, Form, Further, Given

BLOCK_RULES = {
    *("time windows", "travel times", "several depots", "several vehicle types", "open routes"),
    *("pickups", "deliveries first"),
}


def has_block_rules(one: Instance) -> bool:
    """Whether Batch's arguments could state all its rules: among other things, each depot has the same vehicles."""
    rules, first = one._rules, one._rules.types[0]
    if not BLOCK_RULES.issuperset(rules.stated) or one.durations is not None or one.must_deliver:
        return False
    common = one.max_stops, one.max_length, first.returns, first.count if one.depots == 1 else None
    return len(rules.types) == one.depots and all(
        (own.depot, own.max_stops, own.max_length, own.returns, own.count) == (at, *common)
        and (not at or np.array_equal(own.capacity, first.capacity))
        for at, own in enumerate(rules.types)
    )


def shape_of(one: Instance) -> tuple[Any, ...]:
    """Instances can share a block if this is equal. Its first entry says whether a block can hold them."""
    has_distances = one._is_planar or (one.distances is not None and one.rounding != "dimacs")
    optional = one.distances, one.max_stops, one.time_windows, one.pickups
    return (
        has_distances and has_block_rules(one),
        one.demands.shape,
        one.rounding,
        bool(one._rules.stated),
        one._rules.has_clock,
        *(own is None for own in optional),
    )


def read_instances(instances: Sequence[Instance], packer: Packer) -> Unchecked:
    """For instances of one shape."""
    block, first = block_of(instances), instances[0]
    _, nodes, dims = block.demands.shape
    demands = packer.here(block.demands)
    distances = None if block.distances is None else packer.here(block.distances)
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
    plain = Unchecked(Form(POWERS, nodes, dims, *has, first.rounding == "nearest"), given, demands, distances)
    return _with_further_rules(plain, instances, packer) if first._rules.stated else plain


def _with_further_rules(block: Unchecked, instances: Sequence[Instance], packer: Packer) -> Unchecked:
    first, form = instances[0], block.form
    pickups, windows = (
        None
        if getattr(first, name) is None
        else packer.here(np.array([getattr(one, name) for one in instances]))
        for name in ("pickups", "time_windows")
    )
    numbers = [
        (one.depots, one.deliveries_first, one.speed or 1, one._rules.types[0].returns) for one in instances
    ]
    depots, is_first, speed, returns = (packer.values(own, 1) for own in np.array(numbers, float).T)
    by_node = packer.values(pickups, form.nodes * form.dims), packer.values(windows, 2 * form.nodes)
    form = form._replace(
        depots=max(one.depots for one in instances),
        has_clock=first._rules.has_clock,
        has_windows=windows is not None,
        has_pickups=pickups is not None,
    )
    further = Further(depots, by_node[0], is_first, by_node[1], speed, returns)
    return block._replace(form=form, pickups=pickups, further=further)


def instance_at(block: Surveyed, index: int, has_load_axis: bool, **arguments: Any) -> Instance:
    """It states only the rules that are on for it, so it pays nothing for those of the others."""
    form, own = block.form, block.mapped(lambda array: host_array(array[index]))

    def with_depots(loads: Any) -> Any:
        padded = np.pad(loads, ((form.nodes - len(loads), 0), (0, 0)))
        return padded if has_load_axis else padded[:, 0]

    vehicles, max_stops = map(int, own.rules[[u.VEHICLES, u.MAX_STOPS]])
    capacity, count = own.rules[u.CAPACITY :], None if vehicles == HUGE_FLEET else vehicles
    arguments |= {"capacity": capacity, "vehicles": count}
    if form.depots:
        flags, depots = (int(block.facts[index, column]) for column in (u.FLAGS, u.DEPOTS))
        arguments |= {"depots": depots, **_times_of(own)}
        if own.pickups is not None and own.pickups.any():
            arguments |= {
                "pickups": with_depots(own.pickups),
                "deliveries_first": flags & u.DELIVERIES_FIRST > 0,
            }
        if flags & u.OPEN_ROUTES:
            each = capacity if has_load_axis else capacity[0]
            fleet = [VehicleType(each, count, depot=depot, returns=False) for depot in range(depots)]
            arguments |= {"fleet": fleet, "capacity": None, "vehicles": None}
    return Instance(
        coords=own.xy.reshape(-1, 2) if form.has_coords else None,
        distances=own.distances,
        demands=with_depots(own.demands),
        max_stops=max_stops if form.limits_stops else None,
        max_length=own.rules[u.MAX_LENGTH],
        service_time=own.service if form.has_service else 0,
        **arguments,
    )


def _times_of(own: Any) -> dict[str, Any]:
    """Where no window is on, a speed of 1 still makes service count toward time."""
    windows, speed = own.windows.reshape(-1, 2), own.clocks[u.SPEED]
    has_windows = (windows != (0, np.inf)).any()
    has_speed = speed != 1 or (own.form.has_clock and not has_windows and own.service.any())
    return {"time_windows": windows if has_windows else None, "speed": speed if has_speed else None}
