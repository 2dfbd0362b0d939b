"""Puts into words what the routes of a rich instance violate."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import counted
from .instance import Instance
from .packing.pack import pack
from .packing.rich_packing import hours_of, windows_of
from .places import label, moment, type_name
from .trips import legs, path_of, timetable, trip
from .values import number


def fleet_faults(instance: Instance, kinds: Sequence[int]) -> Iterator[str]:
    for kind, used in sorted(Counter(kinds).items()):
        count = instance._types[kind].count
        if count is not None and used > count:
            which = f" of {type_name(instance, kind)}" if len(instance._types) > 1 else ""
            yield f"the plan has {counted(used, 'route')}{which}, but the fleet has {counted(count, 'vehicle')}{which}"


def route_faults(instance: Instance, route: Sequence[int], kind: int) -> Iterator[str]:
    """Each follows the route's name."""
    facts, own, loads = trip(pack(instance), route, kind), instance._types[kind], instance.demands[0].size
    if not facts.faults:
        return
    path, edges = path_of(instance, route, kind), legs(instance, route, kind)
    for dim in np.flatnonzero(facts.overload[:loads]):
        load = instance.demands.reshape(-1, loads)[list(route), dim].sum()
        which = f" in load dimension {dim + 1}" if loads > 1 else ""
        yield f"carries {number(load)}{which}, over the capacity of {number(np.ravel(own.capacity)[dim])}"
    if facts.overload[loads:].any():
        yield f"has {len(route)} stops, over the limit of {own.max_stops}"
    for customer in facts.barred:
        yield f"visits {label(instance, customer)}, which {type_name(instance, kind)} may not serve"
    for at in np.flatnonzero(np.isinf(edges)):
        yield f"goes from {label(instance, path[at])} to {label(instance, path[at + 1])}, where there is no road"
    if facts.overlength and not facts.gaps:
        service = 0.0 if instance._has_clock else instance.service_time[list(route)].sum()
        yield (
            f"has length {edges.sum() + service:.10g}{' with service time' * bool(service)}, "
            f"over the route length limit of {number(own.max_length or 0)}"
        )
    if not facts.gaps:
        yield from _time_faults(
            instance, route, kind, np.flatnonzero(facts.late).tolist(), facts.overtime > 0
        )


def _time_faults(
    instance: Instance, route: Sequence[int], kind: int, late: list[int], is_long: bool
) -> Iterator[str]:
    visits, hours = timetable(instance, route, kind), hours_of(instance)[kind]
    end = visits[-1].departure

    def behind(time: float, due: float) -> str:
        return f"at {moment(instance, time)}, {_span(instance, time - due)} after"

    for at in late:
        if at == 0:
            yield f"cannot leave: the shift of {type_name(instance, kind)} lies outside its depot's hours"
        elif at <= len(route):
            visit, closes = visits[at], windows_of(instance)[route[at - 1], 1]
            yield (
                f"is late: it reaches {label(instance, visit.node)} {behind(visit.arrival, closes)} "
                f"the window closes at {moment(instance, closes)}"
            )
        else:
            yield f"is late: it ends {behind(end, hours[2])} its latest end at {moment(instance, hours[2])}"
    if is_long:
        taken, most = end - visits[0].departure, instance._types[kind].max_duration or 0
        yield f"takes {_span(instance, taken)}, {_span(instance, taken - most)} over the longest duration"


def _span(instance: Instance, time: float) -> str:
    return (
        f"{time:.2f}".rstrip("0").rstrip(".") if time >= 1 else f"{time:.2g}"
    ) + " min" * instance.clock_times
