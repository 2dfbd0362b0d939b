"""The operators of a search that is guided by weights on the edges. See table.py."""

from typing import Any

import numpy as np

from ..model.records.problem import ROUTE_LOADS, Problem
from ..model.records.rule_table import kept_words
from .declaration import (
    COUNT,
    NEAR,
    NEW_PLANS,
    NUMBER,
    PLANS,
    ROW_COUNTS,
    SAME_PLANS,
    Input,
    Operator,
    Output,
)
from .scratch import Kernel, bitset, route_starts

WEIGHTS, ROW_VALUES = Input(np.zeros((0, 2), np.float32)), Input(np.zeros((0, 0)), by_row=True)
ROUTE_SCORES = Output(np.int64, lambda p, plans, routes: routes * (ROUTE_LOADS + p.dims))


def _building(p: Problem, *others: Any) -> list[int]:
    return [p.n + 1, p.n + 1, 8 * p.types + 8, 8 * p.dims + 8, 8 * kept_words(p)]


def _splitting(p: Problem, *others: Any) -> list[int]:
    return [8 * p.n + 8, 4 * p.n + 4, 2 * p.n, 8 * p.types, 8 * p.dims + 8, 8 * kept_words(p)]


def _routes(s: Any) -> list[tuple[Any, ...]]:
    return [(s.plans, s.n + 1), (s.rough, 3)]


def _samplings(s: Any) -> list[tuple[Any, ...]]:
    """The weights are powers of 3 from far below to far above 1. Some are 0, and some too small for a device."""
    exponents = np.random.default_rng(s.seed).integers(-12, 4, (s.n + 1, s.n + 1))
    weights = np.array([1e-40, 0, *(3**k / 3**10 for k in range(14))], np.float32)[exponents + 12]
    tables = (weights, NEAR.empty[:, :0]), (weights[:, : s.near.shape[1]].copy(), s.near)
    return [(*table, greedy, s.seed) for table in tables for greedy in (0, 1)]


def _edges(s: Any) -> list[tuple[Any, ...]]:
    """Two instances, whose second type of vehicle starts elsewhere and does not return."""
    rows = np.where((s.rough == 0) & (np.arange(s.rough.shape[1]) % 2 == 0), np.int16(-1), s.rough)
    plans, values = np.stack([rows.ravel(), rows[::-1].ravel()]), 1 / np.arange(3, 3 + 2 * s.count)
    return [(plans, values.reshape(2, -1), np.array([[0, 0, 1, -1]] * 2), s.n + 1)]


GUIDED_OPERATORS = {
    "edge_sums": Operator(
        [PLANS, ROW_VALUES, ROW_COUNTS, NUMBER],
        [Output(np.float64, lambda p, plans, values, ends, nodes: nodes * nodes)],
        effort=lambda p, plans, values, ends, nodes: 2 * plans.shape[1] + nodes * nodes // 2,
        samples=_edges,
        kernel=Kernel(standalone=True),
    ),
    "rich_route_scores": Operator(
        [PLANS, COUNT],
        [ROUTE_SCORES],
        effort=lambda p, plans, routes: 10 * plans.shape[1],
        samples=_routes,
        kernel=Kernel(lambda p, plans, *others: [route_starts(plans)], warps=16, batched=True),
        rich=True,
    ),
    "rich_sample": Operator(
        [WEIGHTS, NEAR, NUMBER, NUMBER],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, *inputs: p.n * (100 + 2 * p.n),
        samples=_samplings,
        kernel=Kernel(_building, warps=16, batched=True),
        rich=True,
    ),
    "rich_split": Operator(
        [PLANS],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, tours: 20 * p.n * p.types * p.longest,
        samples=lambda s: [(s.plans,), (s.rough[:, : s.n].copy(),)],
        kernel=Kernel(_splitting, warps=16, batched=True),
        rich=True,
    ),
    "route_scores": Operator(
        [PLANS, COUNT],
        [ROUTE_SCORES],
        effort=lambda p, plans, routes: 4 * plans.shape[1],
        samples=_routes,
        kernel=Kernel(lambda p, plans, *others: [route_starts(plans)], batched=True),
    ),
    "take_out": Operator(
        [PLANS, PLANS, COUNT, COUNT],
        [SAME_PLANS, Output(np.int16, lambda p, plans, removed, width, nodes: width)],
        effort=lambda p, plans, removed, width, nodes: 3 * plans.shape[1] + nodes // 16,
        samples=lambda s: [
            (s.plans, s.rough[:, :5].copy(), s.n + 1, s.n + 1),
            (s.plans, s.rough, 3, s.n + 1),
        ],
        kernel=Kernel(lambda p, plans, removed, width, nodes, *others: [bitset(nodes)], standalone=True),
    ),
    "sample": Operator(
        [WEIGHTS, NEAR, NUMBER, NUMBER],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, *inputs: p.n * (100 + p.n // 2),
        samples=_samplings,
        kernel=Kernel(_building, batched=True),
    ),
}
