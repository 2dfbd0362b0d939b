"""`pack_loads` for a block of rich instances, with their rule tables. Twin of kernels/packing/rich_pack.cu.

gpu_cvrp/model/packing/rich_packing.py makes the same table for one instance.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records import unpacked as u
from ...model.records.problem import STRAIN_BITS
from ...model.records.rule_table import HORIZON
from ...model.records.unpacked import Form, Values
from ...model.segments import SEGMENTS, DeliveriesFirst, PeakLoad, Windows
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from . import pack_loads as plain
from .decimals import floored, power
from .pack_loads import (
    Loads,
    Source,
    bit_length,
    loads_at,
    pack_row,
    read_loads,
    scale_loads,
    sort,
    words_of,
)
from .unpacked import close_at, service_at, start_at

WINDOWS, PEAK_LOAD, DELIVERIES_FIRST = map(SEGMENTS.index, (Windows, PeakLoad, DeliveriesFirst))
SPAN, CARGO, DUTIES = (len(rule.Segment._fields) for rule in (Windows, PeakLoad, DeliveriesFirst))


class Table(NamedTuple):
    """One instance's rule table, and where each segment begins in the record of a node."""

    header: Array
    nodes: Array
    types: Array
    depots: int
    totals: int
    span: int
    cargo: Any
    duties: Any
    node_words: Any
    type_words: Any


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    """The rows of `pack_loads`, with room for the pickups after the demands."""
    return np.empty((plain.WORK_ROWS, 2 * form.nodes + plain.DEEPEST), np.float64)


@step
def node_at(table: Table, node: int) -> Array:
    return offset(table.nodes, node * table.node_words)


@step
def type_at(table: Table, kind: int) -> Array:
    return offset(table.types, kind * table.type_words)


@step
def laid_out(form: Form, words: Array, flags: int, depots: int, limited: bool, twice_median: int) -> Table:
    """Writes the header."""
    spans, duties = np.int64(flags & u.WINDOWS_BIND != 0), np.int64(flags & u.ORDER_BINDS != 0)
    cargoes, totals = form.dims * (flags & u.PICKUPS_BIND != 0), form.dims + form.limits_stops + limited
    span = t.AMOUNTS + totals
    cargo = span + SPAN * spans
    node_words = cargo + CARGO * cargoes + DUTIES * duties
    type_words = t.LIMITS + totals + 2 * (node_words - span) + spans + cargoes + duties
    shift = max(0, bit_length(4 * (twice_median // 2)) - STRAIN_BITS)
    words[t.NODE_WORDS], words[t.TYPE_WORDS], words[t.LENGTH_SHIFT] = node_words, type_words, shift
    words[t.ORDERS], words[t.MAY_REVERSE] = 1 + 3 * spans, spans + duties == 0
    words[t.COPIES + WINDOWS], words[t.STRAIN_SHIFT + WINDOWS] = spans, shift * spans
    words[t.COPIES + PEAK_LOAD], words[t.STRAIN_SHIFT + PEAK_LOAD] = cargoes, STRAIN_BITS * (cargoes > 0)
    words[t.COPIES + DELIVERIES_FIRST] = duties
    nodes, types = offset(words, t.HEADER), offset(words, t.HEADER + form.nodes * node_words)
    return Table(
        words, nodes, types, depots, totals, span, cargo, cargo + CARGO * cargoes, node_words, type_words
    )


@step
def put_pickups(
    form: Form, given: Any, source: Source, dim: int, table: Table, out: Loads, work: Array
) -> None:
    """One scale must suit a dimension's demands and pickups, so it is chosen again for both."""
    nodes, loads, fixed = form.nodes, pointer(work[plain.LOADS]), words_of(work, plain.REACH)
    read_loads(form, given[0], source.instance, dim, loads)
    read_loads(form, given[1], source.instance, dim, offset(loads, nodes))
    limit, left_sums = source.rules[u.CAPACITY + dim], pointer(work[plain.LEFT_SUMS])
    out.capacity[dim], out.scales[dim] = scale_loads(form, loads, 2 * nodes, limit, left_sums, fixed)
    for node in range(nodes):
        short_loop()
        record, delivered, collected = node_at(table, node), fixed[node], fixed[nodes + node]
        out.demand[dim * nodes + node] = delivered
        if table.cargo < table.duties:
            cargo = offset(record, table.cargo + CARGO * dim)
            cargo[0], cargo[1], cargo[2] = delivered, collected, max(delivered, collected)
        if table.duties < table.node_words:
            record[table.duties] |= loads[node] > 0
            record[table.duties + 1] |= loads[nodes + node] > 0


@step
def to_time(value: float, scale: float) -> int:
    return int(min(np.floor(value * scale + 0.5), HORIZON))


@step
def put_totals(form: Form, source: Source, table: Table, out: Loads, is_open: bool) -> None:
    """The records of the nodes and of the types, but for their segments."""
    dims, scale = form.dims + form.limits_stops, power(form.powers, source.digits)
    for node in range(form.nodes):
        short_loop()
        record = node_at(table, node)
        record[t.PRIZE] = t.REQUIRED * (node >= table.depots)
        for dim in range(dims):
            short_loop()
            out.demand[dim * form.nodes + node] *= node >= table.depots
            record[t.AMOUNTS + dim] = out.demand[dim * form.nodes + node]
        if dims < table.totals and not form.has_clock:
            record[t.AMOUNTS + dims] = to_time(service_at(form, source.service, node), scale)
    length = floored(form.powers, min(source.rules[u.MAX_LENGTH], HORIZON / scale), source.digits, HORIZON)
    for depot in range(table.depots):
        short_loop()
        record = type_at(table, depot)
        record[t.DEPOT], record[t.END], record[t.RATE] = depot, -1 if is_open else depot, 1
        record[t.COUNT] = record[t.AVAILABLE] = min(int(source.rules[u.VEHICLES]), u.HUGE_FLEET - 1)
        for total in range(table.totals):
            short_loop()
            record[t.LIMITS + total] = out.capacity[total] if total < dims else length
        after_span = t.LIMITS + table.totals + (2 * SPAN + 1) * table.header[t.COPIES + WINDOWS]
        for dim in range(table.header[t.COPIES + PEAK_LOAD]):
            short_loop()
            record[after_span + (2 * CARGO + 1) * dim + 2 * CARGO] = out.capacity[dim]


@step
def put_windows(form: Form, source: Source, windows: Array, clock: Array, table: Table) -> None:
    """A depot's hours are those of its vehicles, which stay if they cannot be loaded before it closes."""
    scale = power(form.powers, source.digits) * clock[u.SPEED]
    for node in range(form.nodes):
        short_loop()
        start = to_time(start_at(form, windows, source.service, table.depots, node), scale)
        due = to_time(close_at(form, windows, clock[u.LATEST_END], node), scale)
        if node < table.depots:
            vehicle = type_at(table, node)
            ends = offset(vehicle, t.LIMITS + table.totals)
            ends[1], ends[2], ends[2 * SPAN] = start, due, HORIZON
            ends[SPAN + 2] = HORIZON if vehicle[t.END] < 0 else due
            vehicle[t.AVAILABLE] *= start <= due
            start, due = 0, HORIZON
        span, busy = (
            offset(node_at(table, node), table.span),
            to_time(service_at(form, source.service, node), scale),
        )
        span[0], span[1], span[2] = busy, start + busy, due


@step
def put_ranks(form: Form, table: Table, order: int, work: Array) -> None:
    """The heaviest first, the earliest, the latest, or the narrowest window. Equal keys have equal ranks."""
    keys, ranked, rank = words_of(work, plain.REACH), words_of(work, plain.BY_REACH), 0
    for node in range(form.nodes):
        short_loop()
        record = node_at(table, node)
        keys[node], ranked[node] = record[t.AMOUNTS], node
        if order:
            ready, due = record[table.span + 1], record[table.span + 2]
            keys[node] = -ready if order == 1 else due if order == 2 else ready - due
    sort(keys, form.nodes, ranked, words_of(work, plain.SPARE))
    for at in range(1, form.nodes):
        short_loop()
        rank += keys[ranked[at]] != keys[ranked[at - 1]]
        node_at(table, ranked[at])[t.RANKS] += rank << 16 * order


@entry
def rich_pack(
    problem: None,
    given_form: Form,
    demands: Values,
    distances: Values,
    xy: Array,
    service: Array,
    rules: Array,
    facts: Array,
    pickups: Values,
    windows: Array,
    clocks: Array,
    demand: Array,
    capacity: Array,
    fixed_service: Array,
    order: Array,
    load_scales: Array,
    numbers: Array,
    tables: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    form, loads = pointers(given_form), (pointers(demands), pointers(pickups))
    for instance in range(first, last):
        own, words, flags = (
            pointer(rules[instance]),
            pointer(tables[instance]),
            np.int64(facts[instance, u.FLAGS]),
        )
        places, times, digits = (
            pointer(xy[instance]),
            pointer(service[instance]),
            np.int64(facts[instance, u.DIGITS]),
        )
        source = Source(instance, places, times, own, digits, min(own[u.MAX_STOPS], form.nodes), np.inf)
        out = loads_at((demand, capacity, fixed_service, order, load_scales, numbers), instance)
        twice_median = pack_row(form, loads[0], pointers(distances), source, out, work)
        limited = own[u.MAX_LENGTH] != np.inf
        out.numbers[plain.FLEET], out.numbers[plain.LIMITED] = max(1, form.nodes - 1), limited
        for at in range(tables.shape[1]):
            words[at] = 0
        table = laid_out(form, words, flags, np.int64(facts[instance, u.DEPOTS]), limited, twice_median)
        for dim in range(form.dims if flags & u.ANY_PICKUP else 0):
            put_pickups(form, loads, source, dim, table, out, work)
        put_totals(form, source, table, out, flags & u.OPEN_ROUTES != 0)
        if flags & u.WINDOWS_BIND:
            put_windows(form, source, pointer(windows[instance]), pointer(clocks[instance]), table)
        for which in range(words[t.ORDERS]):
            put_ranks(form, table, which, work)
