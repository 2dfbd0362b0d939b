"""What one route costs and breaks, from the operators' own integers."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..records import day_table as w
from ..records import rule_table as t
from ..records.packed import Ints, Packed
from ..records.problem import NO_ROAD
from .schedule import Pause, Schedule, Scheduler, Stage


class Verdict:
    """Positions count from 0 for the first depot."""

    def __init__(self, packed: Packed, route: Sequence[int], kind: int) -> None:
        self.packed, self.day, self.kind = packed, packed.day, kind
        self.vehicle = vehicle = self.day.vehicles[kind].tolist()
        self.path = path = np.array([vehicle[w.HOME], *route, vehicle[w.DESTINATION]])
        self.stops, self.features = self.day.stops[path], int(self.day.header[w.FEATURES])
        self.depots = np.flatnonzero(
            path < packed.problem.depots
        ).tolist()  # with the end, at which no trip begins
        ends = path[:-1], np.where(path[1:] < 0, path[:-1], path[1:])  # an open route ends where it is
        edges = packed.distance(*ends)
        self.is_road = edges < NO_ROAD
        times = edges if packed.table.times is None else packed.table.times[ends].astype(np.int64)
        self.length, self.travel = int(edges[self.is_road].sum()), times * self.is_road * vehicle[w.PACE]
        self.reloads, self.size = len(self.depots) - 2, len(path) - len(self.depots)

    @cached_property
    def scheduler(self) -> Scheduler:
        vehicle, stops, stages = self.vehicle, self.stops.tolist(), []
        trips, loads = dict(pairwise(self.depots)), self.loads.shape[1]
        breaks = self.day.vehicles[self.kind, w.CAPACITIES + loads :].reshape(-1, w.BREAK_LOADS + loads)[
            : vehicle[w.BREAKS]
        ]
        is_heavy = (self.loads[:, None] > breaks[:, w.BREAK_LOADS :]).any(axis=2).tolist()
        heavy = [[which for which, holds in enumerate(own) if holds] for own in is_heavy]
        for at, travel in enumerate([0, *self.travel[:-1].tolist()]):
            own = stops[at]
            if at in trips:
                release = max(stop[w.RELEASED] for stop in stops[at : trips[at]])
                loading = vehicle[w.RELOAD_TIME if at else w.LOADING]
                stages.append(Stage(at, travel, [(0, t.HORIZON)], loading, heavy[max(0, at - 1)]))
                stages.append(
                    Stage(at, 0, [(release, vehicle[w.LAST_DEPARTURE])], 0, heavy[at], is_departure=True)
                )
                continue
            stay = own[w.SERVICE] + own[w.SETUP] * (own[w.PLACE] != stops[at - 1][w.PLACE])
            stages.append(Stage(at, travel, self._windows(own), stay, heavy[at - 1]))
        stages.append(Stage(len(stops) - 1, int(self.travel[-1]), [(0, vehicle[w.LAST_END])], 0, heavy[-1]))
        pauses = [Pause(self._windows(own), own[w.SERVICE]) for own in breaks.tolist()]
        return Scheduler(stages, pauses, vehicle[w.FIRST_START])

    def _windows(self, record: list[int]) -> list[tuple[int, int]]:
        closures = self.day.closures[record[w.FIRST_CLOSURE] : record[w.LAST_CLOSURE]].ravel().tolist()
        times = [record[w.OPENS], *closures, record[w.CLOSES]]
        return list(zip(times[::2], times[1::2], strict=True))

    @cached_property
    def schedule(self) -> Schedule:
        return self.scheduler.best()

    @cached_property
    def _shipping(self) -> tuple[Ints, list[int]]:
        """At each position, 1 if a shipment comes on board and -1 if one leaves; and where one lacks its other half."""
        signs, unpaired = np.zeros(len(self.path), np.int64), []
        aboard: dict[int, list[int]] = {}
        for at, (role, partner) in enumerate(self.stops[:, [w.ROLE, w.PARTNER]].tolist()):
            if role & w.PICKS_UP:
                signs[at] = 1
                aboard.setdefault(int(self.path[at]), []).append(at)
            elif role & w.DROPS_OFF and aboard.get(partner):
                signs[at] = -1
                aboard[partner].pop()
            elif role & w.DROPS_OFF:
                unpaired.append(at)
        return signs, sorted(unpaired + [at for own in aboard.values() for at in own])

    @property
    def unpaired(self) -> list[int]:
        return self._shipping[1]

    @cached_property
    def loads(self) -> Ints:
        """(positions, load dimensions): on leaving each."""
        amounts = self.stops[:, w.STOP_LOADS :].reshape(len(self.path), -1, w.LOAD_WORDS)
        loads = np.cumsum(amounts[:, :, w.SHIPPED] * self._shipping[0][:, None], axis=0)
        for first, last in pairwise(self.depots):
            delivered, collected = amounts[first:last, :, w.DELIVERED], amounts[first:last, :, w.COLLECTED]
            loads[first:last] += delivered.sum(axis=0) + np.cumsum(collected - delivered, axis=0)
        return loads[:-1]

    @property
    def overloads(self) -> list[tuple[int, int]]:
        """The position and the dimension of each trip's highest load, where that is too high."""
        capacities = self.vehicle[w.CAPACITIES :]
        return [
            (first + int(own.argmax()), dim)
            for first, last in pairwise(self.depots)
            for dim, own in enumerate(self.loads[first:last].T)
            if own.max() > capacities[dim]
        ]

    @property
    def misordered(self) -> list[tuple[int, int]]:
        """Where deliveries come first: the position of each that follows a pickup, with that of the pickup."""
        found = []
        for first, last in pairwise(self.depots if self.features & w.ORDERED else ()):
            roles = self.stops[first:last, w.ROLE]
            for pickup in np.flatnonzero(roles & w.COLLECTS)[:1].tolist():
                found += [
                    (first + at, first + pickup)
                    for at in np.flatnonzero(roles & w.DELIVERS).tolist()
                    if at > pickup
                ]
        return found

    @property
    def lacks_delivery(self) -> bool:
        roles = np.bitwise_or.reduce(self.stops[:, w.ROLE]) & (w.DELIVERS | w.COLLECTS)
        return bool(self.features & w.MUST_DELIVER and roles == w.COLLECTS)

    @property
    def barred(self) -> list[int]:
        """The customers that the vehicle may not serve, and the depots at which it may not reload."""
        nodes = self.path[1:-1]
        is_foreign = (nodes < self.packed.problem.depots) & (nodes != self.path[0])
        return list(nodes[is_foreign | self.packed.table.is_barred(self.kind, nodes)].tolist())

    @property
    def past_limits(self) -> dict[int, bool]:
        """For the word of each of the vehicle's limits, whether the route is past it."""
        service = int(self.stops[:, w.SERVICE].sum()) if self.features & w.SERVICE_IS_LENGTH else 0
        used = {
            w.MOST_STOPS: self.size,
            w.MOST_RELOADS: self.reloads,
            w.MOST_LENGTH: self.length + service,
            w.MOST_DRIVING: int(self.travel.sum()),
            w.MOST_DURATION: self.schedule.duration,
        }
        return {word: own > self.vehicle[word] for word, own in used.items()}

    @property
    def faults(self) -> int:
        """How many kinds of them it has."""
        found = (
            self.overloads,
            self.unpaired,
            self.misordered,
            self.lacks_delivery,
            self.barred,
            self.schedule.is_late,
        )
        return sum(map(bool, found)) + sum(self.past_limits.values()) + (not self.is_road.all())

    @property
    def cost(self) -> float:
        rates = self.day.vehicles[self.kind, [w.DISTANCE_RATE, w.DRIVING_RATE, w.TIME_RATE]].view(np.float64)
        return float(
            self.vehicle[w.FIXED_COST] + rates @ [self.length, self.travel.sum(), self.schedule.duration]
        )
