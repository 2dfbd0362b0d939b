"""The rules of a rich instance. Twin of kernels/rules/rules.cuh."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_ROAD, STRAIN_BITS, Problem
from ..compiler.jit import Array, offset, pointer_to, short_loop, step
from ..core.problem import distance

NEVER = 1 << 58  # when a span that misses a window is ready


class Terms(NamedTuple):
    nodes: Array
    types: Array
    times: Array
    words: int  # of a type
    is_timed: bool
    has_own_times: bool
    has_bars: bool


class Span(NamedTuple):
    """Consecutive visits, after Vidal et al. (2013)."""

    busy: int  # with travel and service
    ready: int  # their earliest end
    due: int  # their latest start


class Trip(NamedTuple):
    distance: int
    gaps: int  # missing roads
    barred: int
    lateness: int
    overtime: int
    overlength: int


@step
def terms_of(p: Problem) -> Terms:
    header, words = p.terms, t.CAPACITY + p.dims + p.n // 64 + 1
    types = offset(header, t.HEADER + t.NODE * (p.n + 1))
    return Terms(
        offset(header, t.HEADER),
        types,
        pointer_to(offset(types, p.types * words), np.int32),
        words,
        header[t.IS_TIMED] != 0,
        header[t.HAS_OWN_TIMES] != 0,
        header[t.HAS_BARS] != 0,
    )


@step
def type_of(terms: Terms, kind: int) -> Array:
    return offset(terms.types, kind * terms.words)


@step
def prize_of(terms: Terms, node: int) -> Any:
    return terms.nodes[t.NODE * node + t.PRIZE]


@step
def is_barred(p: Problem, own: Array, node: int) -> Any:
    return own[t.CAPACITY + p.dims + (node >> 6)] >> (node & 63) & 1


@step
def door_of(own: Array) -> Any:
    """Where a route ends; -1 for at its last customer."""
    return own[t.DEPOT] if own[t.RETURNS] else -1


@step
def road(p: Problem, terms: Terms, a: int, b: int) -> Any:
    """Its distance, its time and whether it is missing. A missing road, or one to -1, takes neither."""
    edge = distance(p, a, b) if b >= 0 else 0
    if edge == NO_ROAD:
        return 0, 0, 1
    return (
        edge,
        np.int64(terms.times[np.int64(a) * (p.n + 1) + b]) if terms.has_own_times and b >= 0 else edge,
        0,
    )


@step
def visit(terms: Terms, node: int) -> Span:
    own = offset(terms.nodes, t.NODE * node)
    return Span(own[t.SERVICE], own[t.OPENS] + own[t.SERVICE], own[t.CLOSES])


@step
def departure(own: Array) -> Span:
    return Span(0, own[t.START], own[t.LAST_START])


@step
def arrival(own: Array) -> Span:
    return Span(0, 0, own[t.END])


@step
def delay(a: Span, travel: int, b: Span) -> int:
    return max(0, a.ready + travel - b.due)


@step
def joined(a: Span, travel: int, b: Span) -> Span:
    ready = max(a.ready + travel + b.busy, b.ready)
    return Span(a.busy + travel + b.busy, ready, min(a.due, b.due - travel - a.busy))


@step
def on_time(a: Span, travel: int, b: Span) -> Span:
    """`joined`, but a delay makes it too long for any vehicle."""
    both = joined(a, travel, b)
    return Span(both.busy, NEVER if delay(a, travel, b) else both.ready, both.due)


@step
def overtime(whole: Span, own: Array) -> int:
    return max(0, max(whole.busy, whole.ready - max(whole.due, own[t.START])) - own[t.MAX_DURATION])


@step
def route_cost(own: Array, length: int) -> Any:
    return own[t.FIXED] + own[t.RATE] * length


@step
def drive(p: Problem, terms: Terms, own: Array, stops: Array, size: int, first: int, last: int) -> Trip:
    """A route, with its stops from `first` to `last` reversed."""
    here, span = own[t.DEPOT], departure(own)
    length = gaps = barred = service = 0
    lateness = max(0, span.ready - span.due)
    for at in range(size + 1):
        short_loop()
        there = (
            np.int64(stops[first + last - at if first <= at <= last else at]) if at < size else door_of(own)
        )
        edge, travel, gap = road(p, terms, here, there)
        length, gaps, here = length + edge, gaps + gap, there
        if at < size:
            barred, service = barred + is_barred(p, own, there), service + p.service[there]
        if terms.is_timed:
            following = visit(terms, there) if at < size else arrival(own)
            lateness = min(lateness + delay(span, travel, following), t.HORIZON)
            span = joined(span, travel, following)
    return Trip(
        length, gaps, barred, lateness, overtime(span, own), max(0, length + service - own[t.MAX_LENGTH])
    )


@step
def overload(p: Problem, own: Array, stops: Array, size: int, dim: int) -> int:
    load = 0
    for at in range(size):
        short_loop()
        load += p.demand[dim * (p.n + 1) + stops[at]]
    return max(0, load - own[t.CAPACITY + dim])


@step
def trip_strain(p: Problem, trip: Trip) -> Any:
    """0 only where every rule but the capacity holds."""
    shift, excess = p.terms[t.STRAIN_SHIFT], trip.lateness + trip.overtime + trip.overlength
    return ((trip.gaps + trip.barred) << STRAIN_BITS) + min((excess + (1 << shift) - 1) >> shift, 1 << 40)


@step
def route_size(row: Array, width: int, start: int) -> int:
    end = start
    while end < width and row[end] > 0:
        short_loop()
        end += 1
    return end - start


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
