"""A longest duration, with any windows and shifts."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..instance import Instance
from ..places import span, vehicle
from ..records.rule_table import Copy
from ..segments import duration
from ..timetable import timetable
from . import windows
from .facts import Breach, Scales

KEEPS_DIRECTION, ranks = True, windows.ranks


def copies(instance: Instance, scales: Scales) -> list[Copy]:
    clock = instance._rules.clock
    return [windows.timed(instance, scales, duration)] if clock and (clock.durations < np.inf).any() else []


def faults(instance: Instance, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
    yield from windows.faults(instance, route, kind, breach)
    if breach.excess:
        visits, most = timetable(instance, route, kind), instance._rules.types[kind].max_duration or 0
        taken = visits[-1].departure - visits[0].departure
        yield f"takes {span(instance, taken)}, {span(instance, taken - most)} over the longest duration"


def obstacle(instance: Instance, node: int, kind: int, breach: Breach, scale: float) -> str | None:
    if any(breach.clashes):
        return windows.obstacle(instance, node, kind, breach, scale)
    most = instance._rules.types[kind].max_duration or 0
    return (
        f"a route to it by {vehicle(instance, kind)} takes {most + breach.excess / scale:.6g}, "
        f"over the longest duration of {most:g}"
    )
