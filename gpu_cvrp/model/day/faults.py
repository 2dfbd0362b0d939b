"""Puts into words what a route of an instance with a day table violates."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import counted
from ..instance import Instance
from ..packing.pack import pack
from ..places import behind, in_dimension, label, length_text, load_text, moment, span, type_name, vehicle
from ..records import day_table as w
from ..timetable import legs
from .schedule import Schedule, Scheduler
from .verdict import Verdict


def day_faults(instance: Instance, route: Sequence[int], kind: int) -> Iterator[str]:
    """Each follows the route's name."""
    verdict = Verdict(pack(instance), route, kind)
    if not verdict.faults:
        return
    yield from _of_loads(instance, verdict)
    path, own, past = verdict.path.tolist(), instance._rules.types[kind], verdict.past_limits
    if past[w.MOST_STOPS]:
        yield f"has {verdict.size} stops, over the limit of {own.max_stops}"
    if past[w.MOST_RELOADS]:
        allowed = own.reloads or "none"
        yield f"has {counted(verdict.reloads, 'reload')}, but {vehicle(instance, kind)} may have {allowed}"
    for node in verdict.barred:
        if node < instance.depots:
            yield f"reloads at {label(instance, node)}, but its goods are at {label(instance, own.depot)}"
        else:
            yield f"visits {label(instance, node)}, which {type_name(instance, kind)} may not serve"
    for at in np.flatnonzero(~verdict.is_road).tolist():
        yield f"goes from {label(instance, path[at])} to {label(instance, path[at + 1])}, where there is no road"
    if not verdict.is_road.all():  # then it has neither a length nor times
        return
    if past[w.MOST_LENGTH]:
        service = 0.0 if instance._rules.has_clock else instance.service_time[list(route)].sum()
        yield (
            f"has length {length_text(instance, legs(instance, route, kind).sum() + service, 10)}"
            f"{' with service time' * bool(service)}, "
            f"over the route length limit of {length_text(instance, own.max_length or 0)}"
        )
    scale = pack(instance).time_scale
    if verdict.schedule.is_late:
        yield from delays(instance, path, verdict.scheduler, verdict.schedule, scale)
    for word, verb, taken, limit in (
        (w.MOST_DRIVING, "drives for", verdict.travel.sum(), "the longest driving time"),
        (w.MOST_DURATION, "takes", verdict.schedule.duration, "the longest duration"),
    ):
        if past[word]:
            over = span(instance, (taken - verdict.vehicle[word]) / scale)
            yield f"{verb} {span(instance, taken / scale)}, {over} over {limit}"


def _of_loads(instance: Instance, verdict: Verdict) -> Iterator[str]:
    path, capacity = verdict.path.tolist(), np.ravel(instance._rules.types[verdict.kind].capacity)
    for at, dim in verdict.overloads:
        load = float(f"{verdict.loads[at, dim] / verdict.packed.load_scales[dim]:.10g}")
        trip = f" for trip {verdict.depots.index(at) + 1}" if verdict.reloads and at in verdict.depots else ""
        yield (
            f"carries {load_text(instance, dim, load)}{in_dimension(instance, dim)} "
            f"when it leaves {label(instance, path[at])}{trip}, "
            f"over the capacity of {load_text(instance, dim, capacity[dim])}"
        )
    for at in verdict.unpaired:
        here, partner = label(instance, path[at]), int(verdict.stops[at, w.PARTNER])
        if verdict.stops[at, w.ROLE] & w.DROPS_OFF:
            how = "before it picks that up" if partner in path else "but does not pick that up"
            yield f"delivers a shipment to {here} {how} at {label(instance, partner)}"
        elif partner not in path[:at]:
            yield f"picks up a shipment at {here} but does not deliver that to {label(instance, partner)}"
    for at, pickup in verdict.misordered:
        yield (
            f"delivers to {label(instance, path[at])} after the pickup at {label(instance, path[pickup])}, "
            "but deliveries come first"
        )
    if verdict.lacks_delivery:
        yield "picks up and delivers nothing, but every route must deliver"


def delays(
    instance: Instance, path: list[int], scheduler: Scheduler, schedule: Schedule, scale: float
) -> Iterator[str]:
    """Of a schedule whose times are `scale` times the user's."""
    waiting = enumerate(scheduler.breaks)

    def late(what: str, time: float, limit: str, due: float) -> Iterator[str]:
        if time > due + scheduler.slack:
            when = behind(instance, time / scale, due / scale)
            yield f"is late: it {what} {when} {limit} at {moment(instance, due / scale)}"

    for stage, times in zip(scheduler.stages, schedule.stages, strict=True):
        for start, (which, rest) in zip(times.breaks, waiting, strict=False):
            if which in stage.too_heavy:
                yield f"has too much on board for the break that it starts at {moment(instance, start / scale)}"
            yield from late("starts a break", start, "the last time for that break", rest.windows[-1][1])
        closes = stage.windows[-1][1]
        if stage is scheduler.stages[-1]:
            yield from late("ends", times.start, "its latest end", closes)
        elif stage.is_departure:
            yield from late(
                f"leaves {label(instance, path[stage.position])}", times.start, "its latest departure", closes
            )
        else:
            limit = "the window closes" if len(stage.windows) == 1 else "the last window closes"
            yield from late(f"reaches {label(instance, path[stage.position])}", times.start, limit, closes)
