"""The operators for instances with a day table, declared as in table.py."""

from typing import Any

import numpy as np

from ..model.records.day_table import SQUEEZING, plan_memory, route_memory
from ..model.records.problem import ACROSS_GAPS, OVERLOAD
from ..model.records.rule_table import RICH_COLUMNS
from .declaration import (
    COUNT,
    NEAR,
    NEW_PLANS,
    NUMBER,
    PLANS,
    ROW_COUNTS,
    ROW_NUMBERS,
    SAME_PLANS,
    TWO_COSTS,
    VECTOR,
    Operator,
    Output,
)
from .scratch import WARP, Kernel

DAY_STEP_EFFORT = 12_000


def _kernel(words: Any, rows_per_warp: int = 1, **others: Any) -> Kernel:
    """Each row has so many words, all in global memory."""
    return Kernel(
        lambda *arguments: [8 * rows_per_warp * words(*arguments)],
        rows_per_warp=rows_per_warp,
        warps=16,
        usual=lambda *arguments: 0,
        **others,
    )


def _annealings(s: Any) -> list[tuple[Any, ...]]:
    """Whole plans in each mode, and then parts. Every second row may leave required stops out at a price."""
    whole, (pieces, allowances) = s.ops._fleets(s.count), s.pieces
    modes = (150, 0), (12, 1), (30, ACROSS_GAPS), (60, SQUEEZING)
    return [
        (
            *(rows, allowed, s.near, s.thresholds, s.seed, steps, 13_000, mending),
            -(np.arange(len(rows)) % 2),
            np.zeros((len(rows), s.n + 1), np.int64),
        )
        for rows, allowed, steps, mending in (
            *((s.plans, whole, *own) for own in modes),
            (pieces, allowances, 8, 0),
        )
    ]


_OPERATORS = {
    "day_cut": Operator(
        [PLANS, NEAR, COUNT, NUMBER],
        [Output(np.int16, lambda p, *inputs: 2 * p.n + 2), Output(np.int64, lambda p, *inputs: p.types)],
        effort=lambda p, plans, near, parts, key: 20 * p.n * parts,
        samples=lambda s: [(rows, s.near, 3, s.seed) for rows in (s.plans, 0 * s.plans)],
        kernel=_kernel(lambda p, *others: route_memory(p, 0)),
        rows_out=lambda p, plans, near, parts, key: parts,
    ),
    "day_evaluate": Operator(
        [PLANS, NUMBER],
        [Output(np.int64, lambda p, *inputs: OVERLOAD + p.dims + RICH_COLUMNS)],
        effort=lambda p, plans, with_tolls: 30 * plans.shape[1],
        samples=lambda s: [(s.plans, 1), (s.rough, 0)],
        kernel=_kernel(lambda p, plans, *others: route_memory(p, plans.shape[1]), WARP),
    ),
    "day_merge": Operator(
        [PLANS, PLANS],
        [NEW_PLANS],
        effort=lambda p, *inputs: 100 * p.n,
        samples=lambda s: [(s.annealed, s.shaken), (s.plans, s.annealed)],
        kernel=_kernel(lambda p, *others: route_memory(p, 2 * p.n)),
    ),
    "day_recreate": Operator(
        [PLANS, ROW_COUNTS, NEAR, VECTOR, NUMBER, NUMBER, NUMBER, NUMBER, ROW_NUMBERS, ROW_COUNTS],
        [SAME_PLANS, SAME_PLANS, TWO_COSTS],
        effort=lambda p, rows, allowances, near, thresholds, key, steps, *others: (
            steps * DAY_STEP_EFFORT + 200 * p.n
        ),
        samples=_annealings,
        kernel=_kernel(lambda p, *others: plan_memory(p)),
        updated=2,
    ),
    "day_repair": Operator(
        [PLANS, NEAR, NUMBER],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, *inputs: p.n * (1_000 + 5 * min(p.n, 2_500)),
        samples=lambda s: [(s.rough, s.near, 1), (s.plans, s.near, 2), (0 * s.rough, s.near, 0)],
        kernel=_kernel(lambda p, *others: plan_memory(p)),
    ),
    "day_two_opt": Operator(
        [PLANS],
        [SAME_PLANS],
        effort=lambda p, plans: plans.shape[1] * (500 + 20 * p.longest),
        samples=lambda s: [(s.rough,), (s.plans,)],
        kernel=_kernel(lambda p, plans, *others: route_memory(p, plans.shape[1]), WARP, resumable=True),
    ),
}
DAY_OPERATORS = {name: operator._replace(rich=True, day=True) for name, operator in _OPERATORS.items()}
