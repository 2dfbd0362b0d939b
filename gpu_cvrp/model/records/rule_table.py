"""The layout of `Problem.rules`, the table of a rich instance's rules. kernels/rules/segments.cuh is written from it.

A header, a record for each node and one for each type of vehicle follow each other, as int64. If travel has times of
its own, they come last, as int32 (nodes * nodes).

A rule whose segment is a mere sum is a *total*: each load dimension, the stops, and the length with service time. A
node has an amount for each total and a type has a limit, and the operators keep one number for the whole route.
"""

import os
from typing import Any, NamedTuple

import numpy as np

from ..segments import SEGMENTS
from .problem import OVERLOAD, Problem

# The header. ORDERS counts a node's RANKS that are in use. LENGTH_SHIFT takes a length to strain. For each of
# SEGMENTS it then has how many COPIES the instance has, and the STRAIN_SHIFT that takes its faults to strain.
NODE_WORDS, TYPE_WORDS, HAS_OWN_TIMES, BAR_WORDS, ORDERS, MAY_REVERSE, LENGTH_SHIFT, COPIES = range(8)
STRAIN_SHIFT, HEADER = COPIES + len(SEGMENTS), COPIES + 2 * len(SEGMENTS)
# A node. RANKS has four of 16 bits: its place in each order in which a step may put customers back. Its AMOUNTS are
# followed by its segment for each copy of a rule, and last by a bit for each type that may not serve it.
PRIZE, RANKS, AMOUNTS = range(3)
# A type. Its route ends at the node END, or at its last customer if that is -1. AVAILABLE is its COUNT, or 0 if it
# cannot leave. Its LIMITS are followed, for each copy of a rule, by its departure, its arrival and its limit.
DEPOT, END, COUNT, AVAILABLE, FIXED, RATE, LIMITS = range(7)

# The bits of `Problem.switches`, which say what is compiled in. Those of SEGMENTS follow from FIRST_RULE on.
MIXED = 1  # the table may lack rules that are compiled in, as that of a member of a batch does
SEVERAL_TOTALS, BARS = 2, 4
ROADS = 8  # roads may be missing, or have times of their own
POINTS = 16  # distances may come from coordinates
WIDE = 32  # times may need 64 bits
FIRST_RULE = 64
EVERY_SWITCH = (FIRST_RULE << len(SEGMENTS)) - 1
DAY = 1 << 30  # a day table follows (day_table.py). Its operators are compiled once, with every other switch
ALL_RULES_VARIABLE = "GPU_CVRP_ALL_RULES"

# No window, shift or limit is later or longer. Cut to 32 bits, it is the greatest number of those.
HORIZON = (1 << 52) + (1 << 31) - 1
REQUIRED = 1 << 60  # in place of a prize
MOST_MONEY = 1 << 51  # of one edge, vehicle or prize
MOST_COST = 1 << 60  # of a plan; it stops growing here
POOL = -(1 << 15)  # in a part of a plan, the separator before the customers that no route serves

# The further columns of `evaluate`, counted from the end of its row. Those that the segments name come before them.
DISTANCE, LEFT_OUT, BARRED, EXCESS_ROUTES = range(-4, 0)
_NAMED = dict.fromkeys(name for rule in SEGMENTS for name in (rule.CLASH, rule.EXCESS) if name)
COLUMNS = {
    name: DISTANCE - 1 - at for at, name in enumerate(name for name in _NAMED if name != "excess_load")
}
RICH_COLUMNS = len(COLUMNS) - DISTANCE
COLUMNS["excess_load"] = OVERLOAD  # to which a rule's copy adds its load dimension


class Copy(NamedTuple):
    """One of SEGMENTS in an instance, or in one of its load dimensions. Its arrays are int64."""

    rule: Any
    stops: Any  # (nodes, fields)
    departures: Any  # (types, fields)
    arrivals: Any
    limits: Any  # (types)
    strain_shift: int  # its faults >> strain_shift count as strain


class RuleTable(NamedTuple):
    """The table, taken apart."""

    nodes: Any  # (nodes, AMOUNTS + totals)
    types: Any  # (types, LIMITS + totals)
    copies: list[Copy]  # in the order of SEGMENTS
    bars: Any  # (nodes, a word for every 64 types); it has no column if every type may serve every node
    times: Any  # int32 (nodes, nodes), or None
    orders: int
    may_reverse: bool  # whether a route is likely to keep the rules when it is driven backward
    length_shift: int

    def is_barred(self, kind: int, nodes: Any) -> Any:
        """For each of these nodes, whether the type may not serve it."""
        if not self.bars.size:
            return np.zeros(np.shape(nodes), bool)
        return self.bars[nodes, kind >> 6] >> (kind & 63) & 1 == 1

    def words(self) -> Any:
        nodes = np.column_stack([self.nodes, *(copy.stops for copy in self.copies), self.bars])
        ends = (own for copy in self.copies for own in (copy.departures, copy.arrivals, copy.limits))
        types = np.column_stack([self.types, *ends])
        header = [nodes.shape[1], types.shape[1], self.times is not None, self.bars.shape[1]]
        header += [self.orders, self.may_reverse, self.length_shift]
        shifts = [[copy.strain_shift for copy in self.copies if copy.rule is rule] for rule in SEGMENTS]
        header += [*map(len, shifts), *(max(own, default=0) for own in shifts)]
        times = np.zeros(0, np.int32) if self.times is None else np.append(self.times, np.int32(0))
        parts = header, nodes, types, times[: len(times) // 2 * 2].view(np.int64)
        return np.concatenate([np.ravel(part) for part in parts], dtype=np.int64)


def table_of(p: Problem) -> RuleTable:
    """Views of the table of a Problem on the host."""
    header, totals = p.rules[:HEADER].tolist(), p.dims + p.limited
    ends = np.cumsum([HEADER, (p.n + 1) * header[NODE_WORDS], p.types * header[TYPE_WORDS]])
    _, nodes, types, times = np.split(p.rules, ends)
    nodes, types = nodes.reshape(p.n + 1, -1), types.reshape(p.types, -1)
    copies, in_node, in_type = [], AMOUNTS + totals, LIMITS + totals
    for at, rule in enumerate(SEGMENTS):
        for size in [len(rule.Segment._fields)] * header[COPIES + at]:
            stops, own = nodes[:, in_node : in_node + size], types[:, in_type:]
            vehicles = own[:, :size], own[:, size : 2 * size], own[:, 2 * size]
            copies.append(Copy(rule, stops, *vehicles, header[STRAIN_SHIFT + at]))
            in_node, in_type = in_node + size, in_type + 2 * size + 1
    return RuleTable(
        nodes[:, : AMOUNTS + totals],
        types[:, : LIMITS + totals],
        copies,
        nodes[:, in_node:],
        times.view(np.int32)[: (p.n + 1) ** 2].reshape(p.n + 1, -1) if header[HAS_OWN_TIMES] else None,
        header[ORDERS],
        bool(header[MAY_REVERSE]),
        header[LENGTH_SHIFT],
    )


def switch_of(rule: Any) -> int:
    return FIRST_RULE << SEGMENTS.index(rule)


def columns_of(rule: Any) -> tuple[int, int]:
    """For its clashes and its excess. Where one of those is always 0, any column serves."""
    return COLUMNS.get(rule.CLASH, DISTANCE), COLUMNS.get(rule.EXCESS, DISTANCE)


def rules_in(p: Problem) -> list[Any]:
    """A rule for each copy that the Problem, or any member of a batch, may have."""
    present = (rule for rule in SEGMENTS if p.switches & switch_of(rule))
    return [rule for rule in present for _ in range(p.dims if rule.PER_LOAD else 1)]


def kept_words(p: Problem) -> int:
    """The fields of a stop's prefixes and suffixes."""
    return sum(len(rule.PREFIX) + len(rule.SUFFIX) for rule in rules_in(p))


def most_node_words(p: Problem) -> int:
    fields = sum(len(rule.Segment._fields) for rule in rules_in(p))
    return AMOUNTS + p.dims + p.limited + fields + -(-p.types // 64) * bool(p.switches & BARS)


def with_table(p: Problem, table: RuleTable, is_wide: bool) -> Problem:
    """The Problem with this table, and with the switches that it then needs."""
    switches = (
        SEVERAL_TOTALS * (p.dims + p.limited > 1)
        + BARS * (table.bars.size > 0)
        + ROADS * (p.missing_roads or table.times is not None)
        + POINTS * (not p.dense)
        + WIDE * is_wide
        + sum({switch_of(copy.rule) for copy in table.copies})
    )
    return p._replace(rules=table.words(), switches=switches)


def restricted(p: Problem, switches: int) -> Problem:
    """Without the bars, further totals and segments that these switches leave out. A sound route stays sound."""
    table = table_of(p)
    copies = [copy for copy in table.copies if switch_of(copy.rule) & switches]
    if not switches & SEVERAL_TOTALS:
        p = p._replace(dims=1, limited=False)
        copies = [copy for at, copy in enumerate(copies) if not at or copy.rule is not copies[at - 1].rule]
        table = table._replace(nodes=table.nodes[:, : AMOUNTS + 1], types=table.types[:, : LIMITS + 1])
    table = table._replace(copies=copies, bars=table.bars if switches & BARS else table.bars[:, :0])
    return with_table(p, table, bool(p.switches & WIDE))


def can_run(compiled: int, needed: int) -> bool:
    """Whether code with these switches is right for a table that needs those."""
    has_the_same_rules = compiled // FIRST_RULE == needed // FIRST_RULE
    return not needed & ~compiled and (has_the_same_rules or bool(compiled & MIXED))


def compiled_in(switches: int) -> int:
    """An instance's own switches; or all, for a user who would rather compile once for every mix of rules."""
    return EVERY_SWITCH if switches & DAY or os.environ.get(ALL_RULES_VARIABLE) == "1" else switches
