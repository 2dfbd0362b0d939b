"""Time windows and shifts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..instance import Instance
from ..metrics import to_integers
from ..places import label, moment, span, type_name, vehicle
from ..records.problem import STRAIN_BITS
from ..records.rule_table import HORIZON, Copy
from ..rule_set import hours_of, windows_of
from ..segments import windows
from ..timetable import timetable
from .facts import Breach, Scales

KEEPS_DIRECTION = True


def copies(instance: Instance, scales: Scales) -> list[Copy]:
    clock = instance._rules.clock
    return [timed(instance, scales, windows)] if clock and (clock.durations == np.inf).all() else []


def timed(instance: Instance, scales: Scales, rule: Any) -> Copy:
    assert instance._rules.clock
    (opens, closes), (start, last_start, end), longest, service = (
        to_integers(own.T, scales.time, HORIZON) for own in (*instance._rules.clock, instance.service_time)
    )
    return Copy(
        rule,
        np.column_stack([service, opens + service, closes]),
        np.column_stack([0 * start, start, last_start]),
        np.column_stack([0 * end, 0 * end, end]),
        longest,
        max(0, scales.usual_trip.bit_length() - STRAIN_BITS),
    )


def ranks(instance: Instance, copy: Copy) -> list[Any]:
    """The earliest first, the latest first, and the narrowest window first."""
    _, ready, due = copy.stops.T
    return [ready, -due, due - ready]


def faults(instance: Instance, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
    visits, closes = timetable(instance, route, kind), windows_of(instance)[:, 1]

    def behind(time: float, due: float) -> str:
        return f"at {moment(instance, time)}, {span(instance, time - due)} after"

    for at in np.flatnonzero(breach.clashes).tolist():
        if at == 0:
            yield f"cannot leave: the shift of {type_name(instance, kind)} lies outside its depot's hours"
        elif at <= len(route):
            node, arrival = visits[at][:2]
            yield (
                f"is late: it reaches {label(instance, node)} {behind(arrival, closes[node])} "
                f"the window closes at {moment(instance, closes[node])}"
            )
        else:
            end = _latest_end(instance, kind)
            yield f"is late: it ends {behind(visits[-1].departure, end)} its latest end at {moment(instance, end)}"


def obstacle(instance: Instance, node: int, kind: int, breach: Breach, scale: float) -> str | None:
    who, (_, arrival, end) = vehicle(instance, kind), (own.ready / scale for own in breach.arrivals)
    if breach.clashes[0]:
        return f"the shift of {who} lies outside its depot's hours"
    if breach.clashes[1]:
        closes = moment(instance, windows_of(instance)[node, 1])
        return f"{who} gets there at {moment(instance, arrival)} at the earliest, and its window closes at {closes}"
    return (
        f"a route to it by {who} ends at {moment(instance, end)} at the earliest, "
        f"and must be over by {moment(instance, _latest_end(instance, kind))}"
    )


def _latest_end(instance: Instance, kind: int) -> float:
    return float(hours_of(instance._rules.types[kind : kind + 1], windows_of(instance))[0, 2])
