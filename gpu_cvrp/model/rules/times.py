"""Time windows, shifts and a longest duration."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..metrics import to_integers
from ..places import behind, label, moment, span, type_name, vehicle
from ..records.problem import STRAIN_BITS
from ..records.rule_table import HORIZON, Copy
from ..rule_set import hours_of, windows_of
from ..segments import times
from ..timetable import timetable, working_hours
from .meaning import Breach, Meaning, Scales


class Windows(Meaning):
    rule: Any = times.Windows

    def copies(self, scales: Scales) -> list[Copy]:
        clock = self.instance._rules.clock
        if clock is None or (clock.durations < np.inf).any() != (self.rule is times.Duration):
            return []
        (opens, closes), (start, last_start, end), longest, service = (
            to_integers(own.T, scales.time, HORIZON) for own in (*clock, self.instance.service_time)
        )
        stops = np.column_stack([service, opens + service, closes])
        ends = np.column_stack([0 * start, start, last_start]), np.column_stack([0 * end, 0 * end, end])
        return [Copy(self.rule, stops, *ends, longest, max(0, scales.usual_trip.bit_length() - STRAIN_BITS))]

    def ranks(self, copy: Copy) -> list[Any]:
        """The earliest first, the latest first, and the narrowest window first."""
        _, ready, due = copy.stops.T
        return [ready, -due, due - ready]

    def faults(self, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
        instance = self.instance
        visits, closes = timetable(instance, route, kind), windows_of(instance)[:, 1]
        for at in np.flatnonzero(breach.clashes).tolist():
            if at == 0:
                yield f"cannot leave: {self._why_it_stays(type_name(instance, kind), kind)}"
            elif at <= len(route):
                node, arrival = visits[at][:2]
                yield (
                    f"is late: it reaches {label(instance, node)} {behind(instance, arrival, closes[node])} "
                    f"the window closes at {moment(instance, closes[node])}"
                )
            else:
                end = self._latest_end(kind)
                yield (
                    f"is late: it ends {behind(instance, visits[-1].departure, end)} "
                    f"its latest end at {moment(instance, end)}"
                )

    def obstacle(self, node: int, kind: int, breach: Breach, time_scale: float) -> str | None:
        instance = self.instance
        who, (_, arrival, end) = vehicle(instance, kind), (own.ready / time_scale for own in breach.arrivals)
        if breach.clashes[0]:
            return self._why_it_stays(who, kind)
        if breach.clashes[1]:
            closes = moment(instance, windows_of(instance)[node, 1])
            return f"{who} gets there at {moment(instance, arrival)} at the earliest, and its window closes at {closes}"
        return (
            f"a route to it by {who} ends at {moment(instance, end)} at the earliest, "
            f"and must be over by {moment(instance, self._latest_end(kind))}"
        )

    def _why_it_stays(self, who: str, kind: int) -> str:
        if loading := self.instance.service_time[self.instance._rules.types[kind].depot]:
            return f"the shift of {who} and its depot's hours leave no {span(self.instance, loading)} for loading"
        return f"the shift of {who} lies outside its depot's hours"

    def _latest_end(self, kind: int) -> float:
        return float(hours_of(self.instance, self.instance._rules.types[kind : kind + 1])[0, 2])


class Duration(Windows):
    rule = times.Duration

    def faults(self, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
        yield from super().faults(route, kind, breach)
        if breach.excess:
            start, end = working_hours(timetable(self.instance, route, kind))
            taken = end - start
            over = span(self.instance, taken - self._longest(kind))
            yield f"takes {span(self.instance, taken)}, {over} over the longest duration"

    def obstacle(self, node: int, kind: int, breach: Breach, time_scale: float) -> str | None:
        if any(breach.clashes):
            return super().obstacle(node, kind, breach, time_scale)
        who, most = vehicle(self.instance, kind), self._longest(kind)
        taken = most + breach.excess / time_scale
        needed, allowed = span(self.instance, taken), span(self.instance, most)
        return f"a route to it by {who} takes {needed}, over the longest duration of {allowed}"

    def _longest(self, kind: int) -> float:
        return self.instance._rules.types[kind].max_duration or 0
