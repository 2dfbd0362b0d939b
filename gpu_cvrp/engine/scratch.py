"""The scratch memory of the kernels: the bytes of each array, in the order in which a kernel takes them.

Each function has the problem and then the operator's arguments.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..model.records.problem import Problem, Splitting
from ..model.records.rule_table import ROADS, kept_words, most_node_words

WARP = 32
MOST_EDGES = 74  # of a step, as in kernels/plain/proposal.cuh
BOARD_BYTES = 320  # as in kernels/core/team.cuh
# Of a draft, as in kernels/rich/draft.cuh: its most routes, and its most cells beyond two for each customer.
DRAFT_ROUTES, DRAFT_CELLS = 16, 512 + 2 * 32 + 16 * 38
USUAL_DRAFT_CELLS = 192


class Kernel(NamedTuple):
    scratch: Callable[..., list[int]] = lambda *arguments: []  # bytes of each array, as the kernel takes them
    typed: bool = False  # one entry point for each width of integer in the first argument
    rows_per_warp: int = 1
    warps: int = 32  # of an SM; shared memory is used as far as it leaves room for them
    resumable: bool = False  # may stop early, to go on with its output as its input
    specialised: bool = False  # compiled a second time, for plain instances
    batched: bool = False  # takes rows of several instances, as its twin does; compiled again for that
    standalone: bool = False  # reads no instance, so that it and its twin are compiled once for all
    # For a kernel that sizes its arrays row by row, and whose `scratch` is the worst case: the usual bytes.
    usual: Callable[..., int] | None = None
    team: Callable[..., int] | None = None  # the warps of a block, if that works on one row with one scratch


def padded(size: int) -> int:
    return -(-size // 16) * 16


def bitset(bits: int) -> int:
    return 4 * (bits // 32 + 1)


def _tables(p: Problem, slots: int) -> list[int]:
    return [16 * slots, 8 * slots * (p.dims + p.limited), 2 * slots]


def repair(p: Problem, *others: Any) -> list[int]:
    reading = [2 * p.n + 2] * 3
    return [bitset(p.n), *_tables(p, min(p.n, p.usual_routes)), *reading, 8 * 13 * p.n, *_tables(p, p.n)]


def swap_routes(p: Problem, *others: Any) -> list[int]:
    return [bitset(p.n), 2 * p.longest, 4 * p.n, 2 * p.n, *_tables(p, p.n), 8 * 20 * p.n]


def usual_plan(p: Problem, *others: Any) -> int:
    return 24 * p.n + (96 + 8 * (p.dims + p.limited)) * p.usual_routes


def two_opt(p: Problem, plans: Any, *others: Any) -> list[int]:
    cells = plans.shape[1] + 2
    return [2 * WARP * WARP, 2 * cells, 4 * cells, 0 if p.symmetric else 8 * cells]


def _row_customers(p: Problem, rows: Any) -> int:
    return max(1, min(p.n, rows.shape[1] // 2))


def team_size(
    rows: Any, allowances: Any, near: Any, thresholds: Any, key: int, rounds: int, team: int, *others: Any
) -> int:
    return team


def _team_arrays(p: Problem, team: int, slots: int, nodes: int) -> list[int]:
    sums = 8 * (p.dims + p.limited)
    drafts = [team * size for size in (12 * MOST_EDGES, 2 * WARP, bitset(2 * nodes), sums * slots)]
    return [BOARD_BYTES, *drafts, sums * slots, 8 * slots, 4 * slots, 16 * nodes, sums * nodes, 2 * nodes]


def ruin_recreate(p: Problem, *arguments: Any) -> list[int]:
    """For a whole team, and a row with a route for each customer."""
    customers = _row_customers(p, arguments[0])
    return [*_team_arrays(p, team_size(*arguments), customers, p.n + 1), 8 * (customers + 1)]


def usual_team(p: Problem, *arguments: Any) -> int:
    customers = _row_customers(p, arguments[0])
    slots = 8 + p.usual_routes * customers // max(1, p.n)
    return sum(map(padded, _team_arrays(p, team_size(*arguments), slots, customers + 1)))


def tile_bytes(p: Problem, *arguments: Any) -> int:
    """What a team needs for a tile of a row's distances (tile.cuh); 0 where the matrix serves as well."""
    side = p.depots + (_rich_customers(p, *arguments) if p.types else _row_customers(p, arguments[0]))
    if p.dense and side > p.n:
        return 0
    sizes = [*[4 * side * side] * (2 - p.symmetric), 8 * p.dims * side, 8 * side, 2 * p.n + 2]
    sizes.append(2 * side * max(WARP, arguments[2].shape[1]))
    if p.types:
        sizes += [8 * side * most_node_words(p), 4 * side * side * bool(p.switches & ROADS)]
    return sum(map(padded, sizes))


def route_starts(plans: Any) -> int:
    return 4 * (int(plans.shape[1]) // 2 + 1)


def rich_merge(p: Problem, *others: Any) -> list[int]:
    return [2 * p.n + 2, 4 * p.types, *(2 * p.n * size for size in (4, 4, 4, 4, 8))]


def rich_repair(p: Problem, *others: Any) -> list[int]:
    ids, totals = 2 * p.n + 3, p.dims + p.limited
    return [4 * p.types + 4, 8 * (5 + totals) * (p.n + 2), 32 * ids, 8 * kept_words(p) * ids]


def usual_rich_repair(p: Problem, *others: Any) -> int:
    return sum(map(padded, rich_repair(p)))


def _rich_customers(p: Problem, rows: Any, allowances: Any, *others: Any) -> int:
    return _row_customers(p, rows) if allowances.shape[1] else p.n


def _cell_bytes(p: Problem) -> int:
    """At most: a field of a segment may have only four bytes."""
    return 8 + 8 * kept_words(p)


def _rich_team(p: Problem, team: int, customers: int, slots: int, nodes: int) -> list[int]:
    """The arrays that go to shared memory if they fit, but for the cells of the drafts."""
    routes, where = (
        8 * (slots + DRAFT_ROUTES * team) * (1 + p.dims + p.limited),
        padded(2 * (nodes + DRAFT_ROUTES)),
    )
    plan = (customers + slots + 1) * _cell_bytes(p), 4 * p.types, 2 * (p.depots + customers)
    return [BOARD_BYTES, 24 * slots + routes, where, (4 * WARP + where) * team, *plan]


def rich_recreate(p: Problem, *arguments: Any) -> list[int]:
    """For a whole team, and a row with a route for each customer."""
    customers, team = _rich_customers(p, *arguments), team_size(*arguments)
    drafts = team * (2 * customers + DRAFT_CELLS) * _cell_bytes(p)
    others = 4 * (customers + p.n + 2), bitset(p.n), 2 * p.n + 2, (2 * customers + 1) * _cell_bytes(p)
    return [*_rich_team(p, team, customers, customers, p.n + 1), drafts, *others]


def usual_rich_team(p: Problem, *arguments: Any) -> int:
    customers, team = _rich_customers(p, *arguments), team_size(*arguments)
    slots = 8 + p.usual_routes * customers // max(1, p.n)
    drafts = team * USUAL_DRAFT_CELLS * _cell_bytes(p)
    return sum(map(padded, _rich_team(p, team, customers, slots, p.depots + customers))) + drafts


def split_tours(p: Problem, *others: Any) -> list[int]:
    layers = 1 + (p.fleet if p.fleet < p.n else 0)
    return [(p.n + 1) * size for size in (16, 2, 8, 8, 8 * p.dims, 8 * p.limited, 2 * layers)]


def split_recreate(p: Problem, rows: Any, rules: Splitting, *others: Any) -> list[int]:
    plan = [rules.slots * size for size in (8, 8, 8, 2, 8 * (rules.longest + 2))]
    work = [bitset(p.n), 2 * 32, rules.slots, 4 * (p.n + 1), *(rules.slots * size for size in (8, 8, 2))]
    return [*work, *plan, *plan]
