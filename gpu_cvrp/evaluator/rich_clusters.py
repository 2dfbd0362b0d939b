"""The routes for the catalogue of a rich instance. A route is feasible if some type of vehicle can drive it."""

import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.backends import open_backend
from ..engine.operators import Operators
from ..engine.rich import RichOperators
from ..model.plans import flat_routes, split_routes, to_plans
from ..model.records import problem as column
from ..model.records import rule_table as t
from ..model.records.packed import Ints, Packed
from ..model.records.problem import NO_CHOICE, NO_ROAD, STRAIN_BITS
from ..model.segments import for_arrays
from ..model.trips import travel_times
from .enumeration import DEAD_ENDS_PER_CLUSTER

PLANS, STEPS_PER_CUSTOMER, HEAT = 32, 10, 0.2


class Label(NamedTuple):
    """The start of a route."""

    order: tuple[int, ...]  # its customers
    length: int
    segments: tuple[Any, ...]  # for each copy of a rule
    burden: tuple[int, ...]  # the length and the segments' fields, with signs that make less better


def _operators(packed: Packed) -> Operators:
    return RichOperators(packed, open_backend("cpu", packed.problem, None)[0])


def route_costs(packed: Packed, routes: Sequence[Sequence[int]]) -> tuple[Ints, Any]:
    """With the cheapest type that can drive each, or else with the cheapest of all; and whether one can."""
    ops, rows = (
        _operators(packed),
        np.pad(to_plans([route] for route in routes), ((0, 0), (1, 0))).astype(np.int16),
    )
    best = np.full(len(routes), NO_CHOICE + t.MOST_COST)
    for kind, own in enumerate(packed.table.types):
        rows[:, 0] = -kind
        table = ops.evaluate(rows)
        is_faulty = table[:, column.VIOLATION] != table[:, column.MISSING] << STRAIN_BITS
        best = np.minimum(best, own[t.FIXED] + own[t.RATE] * table[:, t.DISTANCE] + NO_CHOICE * is_faulty)
    return best % NO_CHOICE, best < NO_CHOICE


def promising_routes(packed: Packed, rng: np.random.Generator) -> list[list[int]]:
    """Those of some briefly annealed plans."""
    ops = _operators(packed)
    plans = np.repeat(ops.first_plan(rng, 0), max(2, min(PLANS, 20_000 // ops.n)), axis=0)
    plans = ops.cool(plans, STEPS_PER_CUSTOMER * ops.n, (HEAT, HEAT / 10), int(rng.integers(1 << 62)))
    return split_routes(*flat_routes(plans))


def all_routes(packed: Packed, budget: int) -> list[tuple[int, ...]] | None:
    """The best order of every feasible set of two or more customers; None if there are more than `budget`."""
    best: dict[frozenset[int], tuple[int, tuple[int, ...]]] = {}
    for kind in np.flatnonzero(packed.table.types[:, t.AVAILABLE]).tolist():
        departures = tuple(copy.departures[kind] for copy in packed.table.copies)
        layer = {(frozenset[int](), 0): [Label((), 0, departures, ())]}
        count = 0
        while layer:
            following: dict[tuple[frozenset[int], int], list[Label]] = defaultdict(list)
            for (cluster, _), labels in layer.items():
                for label, cost in (entry for old in labels for entry in _extended(packed, kind, old)):
                    larger = cluster | {label.order[-1]}
                    count += _keep(following[larger, label.order[-1]], label)
                    if cluster and cost < NO_CHOICE:
                        best[larger] = min((cost, label.order), best.get(larger, (cost, label.order)))
                if len(best) > budget or count > 4 * DEAD_ENDS_PER_CLUSTER * (budget + packed.problem.n):
                    return None
            layer = following
    return [order for _, order in best.values()]


def _keep(labels: list[Label], new: Label) -> bool:
    """Unless another is as good in every respect."""

    def beats(a: Label, b: Label) -> bool:
        return all(map(operator.le, a.burden, b.burden))

    if any(beats(old, new) for old in labels):
        return False
    labels[:] = [*(old for old in labels if not beats(new, old)), new]
    return True


def _extended(packed: Packed, kind: int, label: Label) -> Iterator[tuple[Label, int]]:
    """By each customer that can follow, with the cost of the route that ends there, or NO_CHOICE."""
    p, table, own = packed.problem, packed.table, packed.table.types[kind]
    nodes = np.setdiff1d(np.arange(p.depots, p.n + 1), label.order)
    last, ends = label.order[-1] if label.order else own[t.DEPOT], nodes if own[t.END] < 0 else own[t.END]
    edges, home = packed.distance(last, nodes), packed.distance(nodes, ends)
    lengths, amounts = label.length + edges, table.nodes[:, t.AMOUNTS :]
    room = own[t.LIMITS :] - amounts[list(label.order)].sum(axis=0) - amounts[nodes]
    room[:, p.dims :] -= lengths[:, None]
    fits = (room >= 0).all(axis=1) & (edges < NO_ROAD) & ~table.is_barred(kind, nodes)
    can_end = (home < NO_ROAD) & (room[:, p.dims :] >= home[:, None]).all(axis=1)
    segments, burden = [], [lengths]
    for copy, before in zip(table.copies, label.segments, strict=True):
        rule, limit = copy.rule, copy.limits[kind]
        join, clash, excess = map(for_arrays, (rule.join, rule.clash, rule.excess))
        departure, stops, arrival = (
            rule.Segment(*fields)
            for fields in (copy.departures[kind], copy.stops[nodes].T, copy.arrivals[kind])
        )
        there = join(rule.Segment(*before), rule.of_road(travel_times(packed, last, nodes)))
        through = join(there, stops)
        back = join(through, rule.of_road(travel_times(packed, nodes, ends)))
        fits &= clash(there, stops) + clash(through, arrival) + excess(through, departure, limit) == 0
        can_end &= clash(back, arrival) + excess(join(back, arrival), departure, limit) == 0
        segments.append(np.column_stack(through))
        burden += [getattr(through, name) * (-1) ** (name in rule.LARGER_IS_BETTER) for name in rule.PREFIX]
    costs = np.where(can_end, own[t.FIXED] + own[t.RATE] * (lengths + home * can_end), NO_CHOICE)
    columns = (own[fits].tolist() for own in (nodes, costs, np.column_stack(burden), *segments))
    for node, cost, weights, *fields in zip(*columns, strict=True):
        yield Label((*label.order, node), weights[0], tuple(fields), tuple(weights)), cost
