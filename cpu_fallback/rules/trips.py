"""Drives a route of a rich instance, as a row holds it. Twin of kernels/rules/trips.cuh."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, offset, short_loop, step
from .rules import Rules, is_barred, node_of, road, type_of
from .segments import Compiled, Site, each_rule, helper_for


class Trip(NamedTuple):
    stops: Array
    size: int
    kind: int
    first: int  # the stops from here
    last: int  # to here are driven in reverse


class Drive(NamedTuple):
    distance: int
    gaps: int  # missing roads
    barred: int


@step
def trip_at(row: Array, width: int, start: int) -> Trip:
    end = start
    while end < width and row[end] > 0:
        short_loop()
        end += 1
    return Trip(offset(row, start), end - start, route_kind(row, start), 0, 0)


@step
def route_kind(row: Array, start: int) -> Any:
    return -np.int64(row[start - 1]) if start else 0


@step
def list_routes(row: Array, width: int, start: Array) -> int:
    """Where each route of a row starts. Returns their number."""
    count = 0
    for at in range(width):
        short_loop()
        if row[at] > 0 and (at == 0 or row[at - 1] <= 0):
            start[count] = at
            count += 1
    return count


@step
def drive(p: Problem, rules: Rules, trip: Trip) -> Drive:
    vehicle = type_of(rules, trip.kind)
    here, length, gaps, barred = vehicle[t.DEPOT], 0, 0, 0
    for at in range(trip.size):
        short_loop()
        leg, here = road(p, rules, here, np.int64(trip.stops[at])), np.int64(trip.stops[at])
        length, gaps, barred = (
            length + leg.distance,
            gaps + leg.gap,
            barred + is_barred(rules, trip.kind, here),
        )
    leg = road(p, rules, here, vehicle[t.END])
    return Drive(length + leg.distance, gaps + leg.gap, barred)


@step
def past_limit(p: Problem, rules: Rules, trip: Trip, which: int, distance: int) -> int:
    """By how much one of a route's totals is."""
    total = distance if which == p.dims else 0
    for at in range(trip.size):
        short_loop()
        total += node_of(rules, np.int64(trip.stops[at]))[t.AMOUNTS + which]
    return max(0, total - type_of(rules, trip.kind)[t.LIMITS + which])


@cache
def breach_of(own: Compiled) -> Any:
    """A helper that gives the sum of a route's clashes under one copy of a rule, and its excess."""
    of_road, join, clash, excess, limit = own.of_road, own.join, own.clash, own.excess, own.limit
    read, arrival = own.stop, own.arrival

    def breach(p: Problem, rules: Rules, site: Site, trip: Trip) -> Any:
        vehicle = type_of(rules, trip.kind)
        whole = departure = read(vehicle, site.vehicle)
        here, clashes = vehicle[t.DEPOT], clash(departure, departure)
        for at in range(trip.size + 1):
            short_loop()
            if at < trip.size:
                there = np.int64(
                    trip.stops[trip.first + trip.last - at if trip.first <= at <= trip.last else at]
                )
                stop = read(node_of(rules, there), site.node)
            else:
                there, stop = vehicle[t.END], arrival(vehicle, site.vehicle)
            whole, here = join(whole, of_road(road(p, rules, here, there).time)), there
            whole, clashes = join(whole, stop), min(clashes + clash(whole, stop), t.HORIZON)
        return clashes, excess(whole, departure, vehicle[site.vehicle + limit])

    return helper_for(own, breach)


@each_rule
def broken_rules(own: Compiled) -> Any:
    """How many of them a Trip breaks."""
    breach = breach_of(own)

    def is_broken(p: Problem, rules: Rules, site: Site, trip: Trip) -> Any:
        clashes, excess = breach(p, rules, site, trip)
        return np.int64(clashes + excess > 0)

    return is_broken
