"""A route's visits, breaks and loads, in the user's own numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..instance import Instance
from ..metrics import Floats
from ..packing.pack import pack
from ..rule_set import paces_of
from ..timetable import Rest, Visit, path_of
from ..windows import Window
from .schedule import Arrival, Pause, Schedule, Scheduler
from .verdict import Verdict


class Times(NamedTuple):
    visits: list[Visit]
    breaks: list[Rest]


def driving_times(instance: Instance, route: Sequence[int], kind: int) -> Floats:
    """Of each leg, at the vehicle's own speed."""
    path, (paces, unit) = path_of(instance, route, kind), paces_of(instance._rules.types)
    return np.asarray(instance._travel_time(path[:-1], path[1:]) * (paces[kind] / unit))


def loads_on_leaving(instance: Instance, route: Sequence[int], kind: int) -> Floats:
    """(the first depot and each stop or reload, load dimensions)"""
    loads = Verdict(pack(instance), route, kind).loads
    return np.asarray(np.round(loads / pack(instance).load_scales[: loads.shape[1]], 9))


def scheduler_of(instance: Instance, route: Sequence[int], kind: int) -> Scheduler:
    """With the exact travel times."""
    whole, scale = Verdict(pack(instance), route, kind).scheduler, pack(instance).time_scale
    travel = [0.0, *np.nan_to_num(driving_times(instance, route, kind), posinf=0.0).tolist(), 0.0]

    def scaled(windows: list[Window]) -> list[Window]:
        return [(opens / scale, closes / scale) for opens, closes in windows]

    stages = [
        stage._replace(
            travel=0.0 if stage.is_departure else travel[stage.position],
            windows=scaled(stage.windows),
            stay=stage.stay / scale,
        )
        for stage in whole.stages
    ]
    breaks = [Pause(scaled(rest.windows), rest.duration / scale) for rest in whole.breaks]
    latest = max(
        whole.first_start / scale, *(own.windows[-1][0] for both in (stages, breaks) for own in both)
    ) + sum(travel)
    return Scheduler(stages, breaks, whole.first_start / scale, 1e-10 + 1e-14 * latest)


def times_of(instance: Instance, route: Sequence[int], kind: int) -> Times:
    scheduler = scheduler_of(instance, route, kind)
    schedule = scheduler.best()
    if schedule.is_late and not (whole := Verdict(pack(instance), route, kind).schedule).is_late:
        scale = pack(instance).time_scale  # it is late by less than the integers can tell
        arrivals = [
            Arrival([time / scale for time in own.breaks], own.arrival / scale, own.start / scale)
            for own in whole.stages
        ]
        schedule = Schedule(whole.start / scale, arrivals, False)
    return as_times(path_of(instance, route, kind), scheduler, schedule)


def as_times(path: list[int], scheduler: Scheduler, schedule: Schedule) -> Times:
    """A break at a depot, or after the last stop of an open route, lies within that visit."""
    visits: list[Visit] = []
    breaks: list[Rest] = []
    for stage, (starts, arrival, start) in zip(scheduler.stages, schedule.stages, strict=True):
        for time in starts:
            end = time + scheduler.breaks[len(breaks)].duration
            breaks.append(Rest(max(0, len(visits) - 1), round(time, 9), round(end, 9)))
        departure = round(start + stage.stay, 9)
        if stage.is_departure or stage.position == len(path):
            visits[-1] = visits[-1]._replace(departure=departure)
        else:
            arrival = arrival if visits else schedule.start
            visits.append(
                Visit(path[stage.position], round(arrival, 9), round(start - arrival, 9), departure)
            )
    return Times(visits, breaks)
