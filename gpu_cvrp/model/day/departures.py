"""A route of an instance with a day table, held to the departure times that a route sheet gives it."""

import math
from collections.abc import Iterator, Sequence

from ..instance import Instance
from ..places import behind, moment, span
from ..timetable import path_of
from .faults import delays
from .schedule import Schedule, Scheduler, Stage
from .timetable import Times, as_times, scheduler_of


class HeldRoute:
    """It leaves its depot at the first `stated` time, and no stop or reload before its own. Its breaks may move.

    A time may be nan, or be off by `slack`.
    """

    def __init__(
        self, instance: Instance, route: Sequence[int], kind: int, stated: Sequence[float], slack: float
    ) -> None:
        self.instance, self.vehicle, self.slack = instance, instance._rules.types[kind], slack
        self.path, self.free = path_of(instance, route, kind), scheduler_of(instance, route, kind)
        loading, departure, *_ = self.free.stages
        self.leaves, self.earliest = (
            stated[0],
            max(self.free.first_start + loading.stay, departure.windows[0][0]),
        )
        self.scheduler, self.schedule = self._held(stated, 0.0)
        if self.schedule.is_late and not (rounded := self._held(stated, 0.998 * slack))[1].is_late:
            self.scheduler, self.schedule = rounded

    def _held(self, stated: Sequence[float], slack: float) -> tuple[Scheduler, Schedule]:
        stages: list[Stage] = []
        for stage, following in zip(self.free.stages, [*self.free.stages[1:], None], strict=True):
            time = stated[stage.position] if following else math.nan
            stages.append(stage)
            if following and not following.is_departure and not math.isnan(time):
                latest = math.inf if stage.position else max(time + slack, self.earliest)
                stages.append(
                    Stage(stage.position, 0, [(time - slack, latest)], 0, following.too_heavy, True)
                )
        scheduler = self.free._replace(stages=stages)
        schedule = scheduler.best()
        if schedule.is_late and not math.isnan(self.leaves):
            stages[0] = stages[0]._replace(
                too_heavy=list(range(len(scheduler.breaks)))
            )  # so none delays the departure
            schedule = scheduler.driven(max(scheduler.first_start, self.leaves - stages[0].stay))
        return scheduler, schedule

    @property
    def times(self) -> Times:
        return as_times(self.path, self.scheduler, self.schedule)

    def faults(self) -> Iterator[str]:
        """Those that the route has only at these times. Each follows the route's name."""
        instance, usual, longest = self.instance, self.free.best(), self.vehicle.max_duration
        if self.leaves < self.earliest - self.slack - 1e-6:
            yield f"is to leave at {moment(instance, self.leaves)}, but cannot before {moment(instance, self.earliest)}"
        if self.leaves > (last := self.free.stages[1].windows[0][1]) + self.slack + 1e-6:
            when = behind(instance, self.leaves, last)
            yield f"is to leave {when} its latest departure at {moment(instance, last)}"
        if self.schedule.is_late and not usual.is_late:
            for sentence in delays(instance, self.path, self.scheduler, self.schedule, 1.0):
                yield sentence.replace("is late:", "is late by its own departure times:", 1)
        if longest is not None and usual.duration <= longest + 2 * self.slack + 1e-6 < self.schedule.duration:
            taken, over = (
                span(instance, time) for time in (self.schedule.duration, self.schedule.duration - longest)
            )
            yield f"takes {taken} by its own departure times, {over} over the longest duration"
