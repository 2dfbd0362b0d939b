"""When a vehicle serves its stops and takes its breaks. cpu_fallback/day/breaks.py explains the method.

The times are the operators' integers for a verdict, and floats for a timetable.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

Time = Any


class Stage(NamedTuple):
    """A drive, and then a stay that starts within a window. A depot has two: the loading, and the wait for goods."""

    position: int  # of its node on the route, from 0 for the first depot
    travel: Time
    windows: list[tuple[Time, Time]]
    stay: Time
    too_heavy: list[int]  # the breaks that the load on the way rules out
    is_departure: bool = False


class Pause(NamedTuple):
    """A break that has to be taken."""

    windows: list[tuple[Time, Time]]
    duration: Time


class Arrival(NamedTuple):
    """The times of a stage."""

    breaks: list[Time]  # when each of those on the way there starts
    arrival: Time
    start: Time


class Schedule(NamedTuple):
    start: Time
    stages: list[Arrival]
    is_late: bool

    @property
    def duration(self) -> Time:
        return self.stages[-1].start - self.start


class Scheduler(NamedTuple):
    stages: list[Stage]
    breaks: list[Pause]
    first_start: Time
    slack: Time = 0  # by which a float may miss a limit

    def best(self) -> Schedule:
        """The shortest day, and of those the earliest. If none keeps the times, one that starts at once."""
        shortest = sum(stage.travel + stage.stay for stage in self.stages) + sum(
            rest.duration for rest in self.breaks
        )
        start, found = self.first_start, None
        while (end := self._earliest_end(start)) < math.inf:
            start, deadlines = max(start, (latest := self._deadlines(end))[0][0]), latest[1:]
            if found is None or end - start < found[0] - self.slack:
                found = end - start, start, deadlines
            if found[0] <= shortest + self.slack * len(self.stages):
                break
            start += 100 * self.slack or 1
        return self.driven(self.first_start) if found is None else self._within(*found[1:])

    def _first_open(self, windows: list[tuple[Time, Time]], time: Time) -> Time:
        return next(
            (max(time, opens) for opens, closes in windows if max(time, opens) <= closes + self.slack),
            math.inf,
        )

    def _last_open(self, windows: list[tuple[Time, Time]], time: Time) -> Time:
        starts = (
            min(time, closes) for opens, closes in windows[::-1] if min(time, closes) >= opens - self.slack
        )
        return next(starts, -math.inf)

    def _earliest_end(self, start: Time) -> Time:
        ready = [start] + [math.inf] * len(self.breaks)
        for stage in self.stages:
            earlier, ready = ready, [math.inf] * len(ready)
            for before, time in enumerate(earlier):
                for taken, way in enumerate(self._ways(stage, time, before), before):
                    ready[taken] = min(ready[taken], way.start + stage.stay)
        return ready[-1]

    def _ways(self, stage: Stage, time: Time, taken: int) -> Iterator[Arrival]:
        """To a stage, for a vehicle that sets out at `time`: with no further break, with one, and so on."""
        arrival, breaks = time + stage.travel, list[Time]()
        yield Arrival(breaks, arrival, self._first_open(stage.windows, arrival))
        for which, rest in enumerate(self.breaks[taken:], taken):
            if which in stage.too_heavy:
                break
            breaks = [*breaks, self._first_open(rest.windows, time)]
            time, arrival = breaks[-1] + rest.duration, max(arrival, breaks[-1]) + rest.duration
            yield Arrival(breaks, arrival, self._first_open(stage.windows, arrival))

    def _deadlines(self, end: Time) -> list[list[Time]]:
        """For the start and then each stage: by when it must be left, for each number of breaks taken."""
        found = [[-math.inf] * len(self.breaks) + [end]]
        for stage in self.stages[::-1]:
            latest: list[Time] = []
            for after, leaves in enumerate(found[-1]):
                now = self._last_open(stage.windows, leaves - stage.stay)
                latest.append(departure := now - stage.travel)
                for taken, rest in reversed([*enumerate(self.breaks[:after])]):
                    if taken in stage.too_heavy:
                        break
                    now = self._last_open(rest.windows, now - rest.duration)
                    departure = min(departure - rest.duration, now)
                    latest[taken] = max(latest[taken], departure)
            found.append(latest)
        return found[::-1]

    def _within(self, start: Time, deadlines: list[list[Time]]) -> Schedule:
        """A break is taken where it delays nothing, or else when it can wait no longer."""
        time, taken, arrivals = start, 0, []
        for stage, latest in zip(self.stages, deadlines, strict=True):
            choices = [
                (max(0, way.start + stage.stay - latest[count] - 2 * self.slack), way.start, -count, way)
                for count, way in enumerate(self._ways(stage, time, taken), taken)
            ]
            arrivals.append(min(choices)[-1])
            time, taken = arrivals[-1].start + stage.stay, taken + len(arrivals[-1].breaks)
        return Schedule(start, arrivals, False)

    def driven(self, start: Time) -> Schedule:
        """Each break is taken as soon as it is due before the next service and the load allows.

        A delay carries on.
        """
        time, waiting, arrivals = start, self.breaks[:], []
        for stage in self.stages:
            arrival, breaks = time + stage.travel, []
            while waiting and not stage.is_departure:
                is_due = waiting[0].windows[0][0] <= self._late_start(stage, arrival)
                may_rest = is_due and len(self.breaks) - len(waiting) not in stage.too_heavy
                if not may_rest and stage is not self.stages[-1]:
                    break
                rest = waiting.pop(0)
                breaks.append(self._late_start(rest, time))
                time, arrival = breaks[-1] + rest.duration, max(arrival, breaks[-1]) + rest.duration
            arrivals.append(Arrival(breaks, arrival, self._late_start(stage, arrival)))
            time = arrivals[-1].start + stage.stay
        return Schedule(start, arrivals, True)

    def _late_start(self, stage: Stage | Pause, arrival: Time) -> Time:
        start = self._first_open(stage.windows, arrival)
        return start if start < math.inf else max(arrival, stage.windows[-1][0])
