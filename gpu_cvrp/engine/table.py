"""Every operator, declared once: its arguments, its effort, its scratch memory and samples of its input.

An operator `name` is name.cu in a folder of kernels/, and name.py in the same folder of cpu_fallback/. Both take the
problem, then the inputs, then the outputs, and last the arrays that they update.
The functions below take the problem and the inputs.
"""

from typing import Any

import numpy as np

from ..model.records.cluster_index import index_clusters
from ..model.records.problem import ACROSS_GAPS, CERTAIN, LARGEST_TEAM, OVERLOAD, Problem, Splitting
from ..model.records.rule_table import RICH_COLUMNS
from . import scratch
from .day_operator_table import DAY_OPERATORS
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
    Input,
    Operator,
    Output,
    same_width,
)
from .guided_table import GUIDED_OPERATORS
from .neighbours import table_width
from .packing_table import PACKING_OPERATORS
from .scratch import WARP, Kernel, bitset

STEP_EFFORT = 2_500  # of ruin and recreate


def _piece_width(p: Problem, plans: Any, parts: int, key: int) -> int:
    return 2 * min(p.n, -(-p.n // parts) + p.longest)


def split_step_effort(p: Problem) -> int:
    return STEP_EFFORT + 10 * p.n


def _annealing_effort(
    p: Problem,
    rows: Any,
    allowances: Any,
    near: Any,
    thresholds: Any,
    key: int,
    rounds: int,
    team: int,
    *others: Any,
) -> int:
    return int(rounds * team * STEP_EFFORT + 200 * rows.shape[1])


def _annealings(s: Any) -> list[tuple[Any, ...]]:
    """Whole plans, mended and not, alone and in teams; and then parts, of which some may break rules."""
    whole = [
        (s.plans, s.fleets, s.near, s.thresholds, s.seed, rounds, team, 13_000, mending, 0 * s.fleets)
        for rounds, team, mending in ((40, 1, 0), (3, LARGEST_TEAM, 0), (40, 1, 1), (5, 2, 1))
    ]
    pieces, allowances = s.pieces
    soft = -(np.arange(len(pieces)) % 2)
    return whole + [
        (pieces, allowances, s.near, s.thresholds, s.seed, 9 // team, team, 3_000, 0, soft * (team > 1))
        for team in (1, 3)
    ]


def _rich_annealings(s: Any) -> list[tuple[Any, ...]]:
    """As above. Every second row may leave required customers out at a price."""
    whole, (pieces, allowances) = s.ops._fleets(s.count), s.pieces
    return [
        (
            rows,
            allowed,
            s.near,
            s.thresholds,
            s.seed,
            rounds,
            team,
            13_000,
            mending,
            -(np.arange(len(rows)) % 2),
        )
        for rows, allowed, rounds, team, mending in (
            *(
                (s.plans, whole, *own)
                for own in ((70, 1, 0), (3, LARGEST_TEAM, 0), (9, 2, 1), (30, 1, ACROSS_GAPS))
            ),
            (pieces, allowances, 5, 3, 0),
        )
    ]


def _allotted_width(p: Problem, plans: Any, cuts: Any, near: Any, parts: int, key: int) -> int:
    return 2 * max(1, min(p.n, -(-3 * p.n // (2 * parts)) + p.longest))


GENES, VISITS = (Input(np.zeros((0, 2), dtype), by_row=True) for dtype in (np.int32, np.int64))
ANY_ROWS = Input(PLANS.empty)
INDEX = Input(index_clusters(0, VECTOR.empty, VECTOR.empty))
SPLITTING = Input(Splitting(PLANS.empty.reshape(-1), 1, 1, 1, 1, 1))
NEW_GENES = Output(np.int32, lambda p, *inputs: p.n)

OPERATORS = {
    **PACKING_OPERATORS,
    **DAY_OPERATORS,
    **GUIDED_OPERATORS,
    "cut_rich": Operator(
        [PLANS, PLANS, NEAR, COUNT, NUMBER],
        [Output(np.int16, _allotted_width), Output(np.int64, lambda p, *inputs: p.types)],
        effort=lambda p, plans, cuts, near, parts, key: 10 * p.n * parts,
        samples=lambda s: [(s.others * on, s.cuts * on, s.near, 3, s.seed) for on in (1, 0)],
        kernel=Kernel(lambda p, *others: [2 * p.n + 2, 2 * p.n + 2, 4 * p.types], batched=True),
        rows_out=lambda p, plans, cuts, near, parts, key: parts,
        rich=True,
    ),
    "costs": Operator(
        [PLANS],
        [Output(np.int64)],
        effort=lambda p, plans: plans.shape[1],
        samples=lambda s: [(s.rough.astype(dtype),) for dtype in (np.int16, np.int32, np.int64)],
        kernel=Kernel(typed=True, batched=True),
    ),
    "crossover": Operator(
        [GENES, GENES, NUMBER, NUMBER],
        [NEW_GENES],
        effort=lambda p, *inputs: p.n,
        samples=lambda s: [(s.genes, s.genes[::-1].copy(), CERTAIN * 7 // 10, s.seed)],
    ),
    "cut": Operator(
        [PLANS, COUNT, NUMBER],
        [Output(np.int16, _piece_width), Output(np.int64)],
        effort=lambda p, plans, parts, key: 10 * p.n * parts,
        samples=lambda s: [(s.others, 3, s.seed)] if s.serve_all else [],
        kernel=Kernel(lambda p, *others: [8 * p.n, 4 * p.n, 2 * p.n], batched=True),
        rows_out=lambda p, plans, parts, key: parts,
    ),
    "decode": Operator(
        [GENES, INDEX],
        [NEW_PLANS],
        effort=lambda p, *inputs: 40 * p.n,
        samples=lambda s: [(s.genes, s.index)],
        kernel=Kernel(lambda p, genes, index, *others: [bitset(p.n), 8 * index.words + 8]),
    ),
    "assign_vehicles": Operator(
        [PLANS],
        [NEW_PLANS],
        effort=lambda p, plans: 20 * p.n * p.types,
        samples=lambda s: [(np.maximum(rows, 0),) for rows in (s.plans, s.tours)],
        kernel=Kernel(lambda p, plans, *others: [4 * p.types, scratch.route_starts(plans)]),
        rich=True,
    ),
    "encode": Operator(
        [PLANS, INDEX],
        [NEW_GENES],
        effort=lambda p, *inputs: 100 * p.n,
        samples=lambda s: [(rows, s.index) for rows in (s.others, s.decoded, s.rough)],
        kernel=Kernel(lambda p, plans, index, *others: [8 * index.words, 4 * (p.n + 1)]),
    ),
    "evaluate": Operator(
        [PLANS],
        [Output(np.int64, lambda p, plans: OVERLOAD + p.dims)],
        effort=lambda p, plans: 3 * plans.shape[1],
        samples=lambda s: [
            (s.plans,),
            *((s.rough.astype(dtype),) for dtype in (np.int16, np.int32, np.int64)),
        ],
        kernel=Kernel(lambda p, *others: [bitset(p.n)], typed=True, batched=True),
    ),
    "merge": Operator(
        [PLANS, PLANS],
        [NEW_PLANS],
        effort=lambda p, *inputs: 30 * p.n,
        samples=lambda s: [(s.annealed, s.shaken), (s.plans, s.annealed)] if s.serve_all else [],
        kernel=Kernel(
            lambda p, *others: [2 * p.n + 2, 2 * p.n + 2, *(k * p.n for k in (4, 8, 8, 4, 8))], batched=True
        ),
    ),
    "mutate": Operator(
        [INDEX, NUMBER, NUMBER, NUMBER, GENES],
        [],
        effort=lambda p, index, chance, count, *others: 30 * count,
        samples=lambda s: [(s.index, CERTAIN // 2, max(1, s.n * 9 // 10), s.seed, s.genes)],
        updated=1,
    ),
    "nearest": Operator(
        [COUNT],
        [Output(np.int16, lambda p, nodes: table_width(p.n))],
        effort=lambda p, nodes: 300 + 8 * p.n,
        samples=lambda s: [(s.n + 1,)],
        kernel=Kernel(lambda p, nodes, *others: [4 * nodes], batched=True),
    ),
    "nearest_neighbour": Operator(
        [NEAR, NUMBER],
        [NEW_PLANS],
        effort=lambda p, *inputs: p.n * (200 + p.n // 4),
        samples=lambda s: [(s.near, s.seed)],
        kernel=Kernel(lambda p, *others: [bitset(p.n), 8 * p.dims], batched=True),
    ),
    "random_genes": Operator(
        [INDEX, NUMBER], [NEW_GENES], effort=lambda p, *inputs: 3 * p.n, samples=lambda s: [(s.index, s.seed)]
    ),
    "ranking": Operator(
        [ROW_COUNTS],
        [Output(np.int64)],
        effort=lambda *inputs: 2,
        samples=lambda s: [(s.ops.evaluate(rows),) for rows in (s.plans, s.rough)],
        kernel=Kernel(rows_per_warp=WARP, standalone=True),
    ),
    "relocate": Operator(
        [PLANS, NUMBER],
        [SAME_PLANS],
        effort=lambda p, plans, key: 1000 + plans.shape[1],
        samples=lambda s: [(s.rough, s.seed)],
    ),
    "repair": Operator(
        [PLANS, NUMBER, PLANS],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, *inputs: p.n * (100 if p.dense else p.n),
        samples=lambda s: [(s.decoded, 2, s.no_orders), (s.rough, 1, s.no_orders), (s.tours, 1, s.orders)],
        kernel=Kernel(scratch.repair, specialised=True, batched=True, usual=scratch.usual_plan),
    ),
    "rich_evaluate": Operator(
        [PLANS],
        [Output(np.int64, lambda p, plans: OVERLOAD + p.dims + RICH_COLUMNS)],
        effort=lambda p, plans: 10 * plans.shape[1],
        samples=lambda s: [(s.plans,), (s.rough,)],
        kernel=Kernel(
            lambda p, plans, *others: [bitset(p.n), scratch.route_starts(plans)], warps=16, batched=True
        ),
        rich=True,
    ),
    "rich_nearest": Operator(
        [COUNT],
        [Output(np.int16, lambda p, nodes: table_width(p.n))],
        effort=lambda p, nodes: 300 + 20 * p.n,
        samples=lambda s: [(s.n + 1,)],
        kernel=Kernel(lambda p, nodes, *others: [8 * nodes], warps=16, batched=True),
        rich=True,
    ),
    "rich_merge": Operator(
        [PLANS, PLANS],
        [NEW_PLANS],
        effort=lambda p, *inputs: 60 * p.n,
        samples=lambda s: [(s.annealed, s.shaken), (s.plans, s.annealed)],
        kernel=Kernel(scratch.rich_merge, warps=16, batched=True),
        rich=True,
    ),
    "rich_recreate": Operator(
        [PLANS, ROW_COUNTS, NEAR, VECTOR, NUMBER, NUMBER, COUNT, NUMBER, NUMBER, ROW_NUMBERS],
        [SAME_PLANS, SAME_PLANS, TWO_COSTS],
        effort=lambda *inputs: 2 * _annealing_effort(*inputs),
        samples=_rich_annealings,
        kernel=Kernel(
            scratch.rich_recreate,
            warps=LARGEST_TEAM,
            batched=True,
            team=scratch.team_size,
            usual=scratch.usual_rich_team,
        ),
        updated=1,
        rich=True,
    ),
    "rich_repair": Operator(
        [PLANS, NEAR, NUMBER, PLANS],
        [NEW_PLANS, Output(np.bool_)],
        effort=lambda p, *inputs: 500 * p.n,
        samples=lambda s: [
            *(
                (rows, s.near, fewest, s.no_orders)
                for rows, fewest in ((s.rough, 1), (s.tours, 2), (0 * s.rough, 0))
            ),
            (s.tours, s.near, 0, s.orders),
        ],
        kernel=Kernel(scratch.rich_repair, warps=16, batched=True, usual=scratch.usual_rich_repair),
        rich=True,
    ),
    "rich_two_opt": Operator(
        [PLANS],
        [SAME_PLANS],
        effort=lambda p, plans: plans.shape[1] * (50 + 5 * p.longest),
        samples=lambda s: [(s.rough,), (s.plans,)],
        kernel=Kernel(
            lambda p, plans, *others: [scratch.route_starts(plans)], warps=16, resumable=True, batched=True
        ),
        rich=True,
    ),
    "ruin_recreate": Operator(
        [PLANS, ROW_NUMBERS, NEAR, VECTOR, NUMBER, NUMBER, COUNT, NUMBER, NUMBER, ROW_NUMBERS],
        [SAME_PLANS, SAME_PLANS, TWO_COSTS],
        effort=_annealing_effort,
        samples=lambda s: _annealings(s) if s.serve_all else [],
        kernel=Kernel(
            scratch.ruin_recreate,
            warps=LARGEST_TEAM,
            specialised=True,
            batched=True,
            usual=scratch.usual_team,
            team=scratch.team_size,
        ),
        updated=1,
    ),
    "select_ranks": Operator(
        [VECTOR, NUMBER, NUMBER],
        [Output(np.int64)],
        effort=lambda *inputs: 10,
        samples=lambda s: [(np.arange(s.count)[::-1].copy(), s.count, s.seed)],
        kernel=Kernel(rows_per_warp=WARP, standalone=True),
    ),
    "split_recreate": Operator(
        [VISITS, SPLITTING, VECTOR, NUMBER, NUMBER, NUMBER],
        [Output(np.int64, same_width), Output(np.int64, same_width), TWO_COSTS],
        effort=lambda p, rows, rules, thresholds, key, steps, heat: (steps + 10) * split_step_effort(p),
        samples=lambda s: [(s.visits, s.splitting, s.thresholds, s.seed, 15, 13_000)],
        kernel=Kernel(scratch.split_recreate, warps=16, specialised=True),
        splits=True,
    ),
    "split_tours": Operator(
        [PLANS],
        [NEW_PLANS],
        effort=lambda p, tours: p.n * (10 + 2 * p.longest) * (p.fleet if p.fleet < p.n else 1),
        samples=lambda s: [(s.nearest,), (s.plans,)],
        kernel=Kernel(scratch.split_tours, batched=True),
    ),
    "swap_routes": Operator(
        [PLANS, PLANS, NUMBER],
        [NEW_PLANS],
        effort=lambda p, *inputs: p.n * (50 + p.longest * (1 if p.dense else p.longest) // 2),
        samples=lambda s: [(s.plans, s.others, s.seed)] if s.serve_all else [],
        kernel=Kernel(scratch.swap_routes, warps=16, specialised=True, usual=scratch.usual_plan),
    ),
    "take_rows": Operator(
        [ANY_ROWS, NUMBER, ANY_ROWS, ROW_NUMBERS],
        [SAME_PLANS],
        effort=lambda p, rows, *others: 10 + rows.shape[1] // 8,
        samples=lambda s: [(s.plans, s.count, s.others, 2 * np.arange(s.count)[::-1])],
        kernel=Kernel(standalone=True),
    ),
    "two_opt": Operator(
        [PLANS],
        [SAME_PLANS],
        effort=lambda p, plans: plans.shape[1] * (20 + p.longest),
        samples=lambda s: [(s.rough,)],
        kernel=Kernel(
            scratch.two_opt,
            resumable=True,
            specialised=True,
            batched=True,
            usual=lambda *arguments: 2 * WARP * WARP,
        ),
    ),
}
