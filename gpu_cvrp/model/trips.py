"""The verdict on one route of a rich instance, on the host. It uses the operators' own table and segments."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .day.verdict import Verdict
from .records import rule_table as t
from .records.packed import Ints, Packed
from .records.problem import NO_ROAD
from .rules.meaning import Breach


class Trip(NamedTuple):
    """In fixed point."""

    cost: int
    past_limits: Ints  # for each total
    breaches: list[Breach]
    barred: list[int]  # the stops that its vehicle may not serve
    gaps: int  # missing roads

    @property
    def faults(self) -> int:
        """How many kinds of them it has."""
        kinds = sum(any(breach.clashes) + (breach.excess > 0) for breach in self.breaches)
        return kinds + int(np.count_nonzero(self.past_limits)) + bool(self.barred) + bool(self.gaps)


def travel_times(packed: Packed, origins: Any, destinations: Any) -> Ints:
    if packed.table.times is None:
        return packed.distance(origins, destinations)
    return np.asarray(packed.table.times[origins, destinations], np.int64)


def breaches(table: t.RuleTable, stops: Any, kind: int, times: list[int]) -> Iterator[Breach]:
    """`times` are those of the roads to each stop and to the end."""
    for at, copy in enumerate(table.copies):
        rule, dim = copy.rule, sum(earlier.rule is copy.rule for earlier in table.copies[:at])
        whole = departure = rule.Segment(*copy.departures[kind].tolist())
        clashes, arrivals = [rule.clash(departure, departure)], [departure]
        for time, fields in zip(
            times, [*copy.stops[stops].tolist(), copy.arrivals[kind].tolist()], strict=True
        ):
            there, stop = rule.join(whole, rule.of_road(time)), rule.Segment(*fields)
            whole = rule.join(there, stop)
            clashes.append(rule.clash(there, stop))
            arrivals.append(there)
        excess = rule.excess(whole, departure, int(copy.limits[kind]))
        if excess or any(clashes):
            yield Breach(rule, dim, clashes, excess, arrivals)


def trip(packed: Packed, route: Sequence[int], kind: int) -> Trip:
    table, stops = packed.table, np.asarray(route)
    own = table.types[kind]
    path = np.array([own[t.DEPOT], *route, own[t.END]])
    ends = path[:-1], np.where(path[1:] < 0, path[:-1], path[1:])  # an open route ends where it is
    edges = packed.distance(*ends)
    is_road = edges < NO_ROAD
    distance, totals = int(edges[is_road].sum()), table.nodes[stops, t.AMOUNTS :].sum(axis=0)
    totals[packed.problem.dims :] += distance
    return Trip(
        int(own[t.FIXED]) + int(own[t.RATE]) * distance,
        np.maximum(totals - own[t.LIMITS :], 0),
        list(breaches(table, stops, kind, (travel_times(packed, *ends) * is_road).tolist())),
        stops[table.is_barred(kind, stops)].tolist(),
        int((~is_road).sum()),
    )


def choose_types(packed: Packed, routes: Sequence[Sequence[int]], among: Any = True) -> list[int]:
    """Those that break the fewest rules, and then cost least. They keep the counts as far as those reach.

    `among` (routes, types) says which each route may have.
    """
    p = packed.problem
    if p.types < 2 or not routes:
        return [0] * len(routes)
    from scipy.optimize import linear_sum_assignment

    is_allowed = np.broadcast_to(among, (len(routes), p.types))
    costs, faults = np.zeros((2, *is_allowed.shape))
    for at, kind in np.argwhere(is_allowed).tolist():
        one: Trip | Verdict = (Verdict if p.switches & t.DAY else trip)(packed, routes[at], kind)
        costs[at, kind], faults[at, kind] = one.cost, one.faults
    scores = faults + costs / (1.0 + costs.max(axis=1).sum())
    scores = np.where(is_allowed, scores, (2.0 + faults.max()) * len(routes))
    vehicles = np.repeat(np.arange(p.types), np.minimum(packed.table.types[:, t.COUNT], len(routes)))
    chosen, (rows, columns) = scores.argmin(axis=1), linear_sum_assignment(scores[:, vehicles])
    is_kept = is_allowed[rows, vehicles[columns]]
    chosen[rows[is_kept]] = vehicles[columns[is_kept]]
    return list(chosen.tolist())
