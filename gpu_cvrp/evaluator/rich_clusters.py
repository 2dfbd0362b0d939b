"""The routes for the catalogue of a rich instance. A route is feasible if some type of vehicle can drive it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.backends import open_backend
from ..engine.operators import Operators
from ..engine.rich import RichOperators
from ..model.plans import flat_routes, split_routes, to_plans
from ..model.records import problem as column
from ..model.records import rule_table as t
from ..model.records.packed import Ints, Packed
from ..model.records.problem import NO_CHOICE, NO_ROAD, STRAIN_BITS
from .enumeration import DEAD_ENDS_PER_CLUSTER

PLANS, STEPS_PER_CUSTOMER, HEAT = 32, 10, 0.2
Label = tuple[
    int, int, int, int, tuple[int, ...]
]  # length, busy, ready, minus due, and the customers in order


def _operators(packed: Packed) -> Operators:
    return RichOperators(packed, open_backend("cpu", packed.problem, None)[0])


def route_costs(packed: Packed, routes: Sequence[Sequence[int]]) -> tuple[Ints, Any]:
    """With the cheapest type that can drive each, or else with the cheapest of all; and whether one can."""
    ops, rows = (
        _operators(packed),
        np.pad(to_plans([route] for route in routes), ((0, 0), (1, 0))).astype(np.int16),
    )
    best = np.full(len(routes), NO_CHOICE + t.MOST_COST)
    for kind, own in enumerate(t.tables(packed.problem)[1]):
        rows[:, 0] = -kind
        table = ops.evaluate(rows)
        is_faulty = table[:, column.VIOLATION] != table[:, column.MISSING] << STRAIN_BITS
        best = np.minimum(
            best, own[t.FIXED] + own[t.RATE] * table[:, column.DISTANCE] + NO_CHOICE * is_faulty
        )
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
    for own in t.tables(packed.problem)[1]:
        layer: dict[tuple[frozenset[int], int], list[Label]] = {}
        if own[t.COUNT] and own[t.START] <= own[t.LAST_START]:
            layer[frozenset(), own[t.DEPOT]] = [(0, 0, own[t.START], -own[t.LAST_START], ())]
        count = 0
        while layer:
            following: dict[tuple[frozenset[int], int], list[Label]] = defaultdict(list)
            for (cluster, last), labels in layer.items():
                for label, cost in (entry for old in labels for entry in _extended(packed, own, last, old)):
                    larger = cluster | {label[-1][-1]}
                    count += _keep(following[larger, label[-1][-1]], label)
                    if cluster and cost < NO_CHOICE:
                        best[larger] = min((cost, label[-1]), best.get(larger, (cost, label[-1])))
                if len(best) > budget or count > 4 * DEAD_ENDS_PER_CLUSTER * (budget + packed.problem.n):
                    return None
            layer = following
    return [order for _, order in best.values()]


def _keep(labels: list[Label], new: Label) -> bool:
    """Unless another is as good in every respect."""

    def beats(a: Label, b: Label) -> bool:
        return a[0] <= b[0] and a[1] <= b[1] and a[2] <= b[2] and a[3] <= b[3]

    if any(beats(old, new) for old in labels):
        return False
    labels[:] = [*(old for old in labels if not beats(new, old)), new]
    return True


def _extended(packed: Packed, own: Ints, last: int, label: Label) -> list[tuple[Label, int]]:
    """By each customer that can follow, with the cost of the route that ends there, or NO_CHOICE."""
    p, (length, busy, ready, minus_due, order) = packed.problem, label
    nodes = np.setdiff1d(np.arange(p.depots, p.n + 1), order)
    opens, closes, service = t.tables(p)[0][nodes].T[:3]

    def road(a: Any, b: Any) -> tuple[Any, Any]:
        edges = packed.distance(a, b)
        return edges, t.travel_times(p)[a, b].astype(np.int64) if p.terms[t.HAS_OWN_TIMES] else edges

    (edges, travel), (home, way_home) = (
        road(last, nodes),
        np.array(road(nodes, own[t.DEPOT])) * own[t.RETURNS],
    )
    room = own[t.CAPACITY : t.CAPACITY + p.dims] - packed.demand[:, list(order)].sum(axis=1)
    fits = (
        (packed.demand[:, nodes] <= room[:, None]).all(axis=0)
        & (edges < NO_ROAD)
        & (ready + travel <= closes)
    )
    fits &= own[t.CAPACITY + p.dims + (nodes >> 6)] >> (nodes & 63) & 1 == 0
    lengths, busies = length + edges, busy + travel + service
    readies, dues = (
        np.maximum(ready + travel, opens) + service,
        np.minimum(-minus_due, closes - travel - busy),
    )
    slack = own[t.MAX_LENGTH] - lengths - p.service[nodes] - p.service[list(order)].sum()
    spare = np.minimum(own[t.MAX_DURATION] - np.maximum(busies, readies - dues), own[t.END] - readies)
    can_end = (home < NO_ROAD) & (home <= slack) & (way_home <= spare)
    costs = np.where(can_end, own[t.FIXED] + own[t.RATE] * (lengths + home), NO_CHOICE)
    table = np.column_stack([lengths, busies, readies, -dues, nodes, costs])[
        fits & (slack >= 0) & (spare >= 0)
    ]
    return [((a, b, c, d, (*order, node)), cost) for a, b, c, d, node, cost in table.tolist()]
