"""The CUDA sources, and the memory that each kernel needs. Nothing here needs CuPy or a GPU."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ... import kernels
from ...model.problem import LARGEST_TEAM, Problem, Splitting

OPTIONS = ("--std=c++17", "--fmad=false")
WARP = 32
WARPS_PER_BLOCK = 4  # as in the KERNEL macro's launch bounds
BLOCK_SHARED_BYTES = 48 * 1024  # what every device grants a block without being asked

_FOLDER = Path(kernels.__file__).parent


def source(operator: str, plain: bool = False) -> str:
    """An operator's source with its headers pasted in, since CuPy's cache misses edits to includes."""
    pasted: set[str] = set()

    def paste(name: str) -> Iterator[str]:
        pasted.add(name)
        yield f'#line 1 "{name}"'
        for number, line in enumerate((_FOLDER / name).read_text(encoding="utf-8").splitlines(), 1):
            header = re.fullmatch(r'#include "(.+)"', line)
            if header and header[1] not in pasted:
                yield from (*paste(header[1]), f'#line {number + 1} "{name}"')
            else:
                yield "" if header or line == "#pragma once" else line

    return "\n".join([f"#define PLAIN {int(plain)}", *paste(f"{operator}.cu"), ""])


def _bitset(bits: int) -> int:
    return 4 * (bits // 32 + 1)


def _tables(p: Problem, slots: int, warps: int = 1) -> list[int]:
    return [warps * size for size in (16 * slots, 8 * slots * (p.dims + p.limited), 2 * max(slots, WARP))]


def _repair(p: Problem, *others: Any) -> list[int]:
    reading = [2 * p.n + 2] * 3
    return [_bitset(p.n), *_tables(p, min(p.n, p.usual_routes)), *reading, 8 * 13 * p.n, *_tables(p, p.n)]


def _swap_routes(p: Problem, *others: Any) -> list[int]:
    return [_bitset(p.n), 2 * p.longest, 4 * p.n, 2 * p.n, *_tables(p, p.n), 8 * 20 * p.n]


def _usual_plan(p: Problem, *others: Any) -> int:
    return 24 * p.n + (96 + 8 * (p.dims + p.limited)) * p.usual_routes


def _two_opt(p: Problem, plans: Any, *others: Any) -> list[int]:
    cells = plans.shape[1] + 2
    return [2 * WARP * WARP, 2 * cells, 4 * cells, 0 if p.symmetric else 8 * cells]


def _row_customers(p: Problem, rows: Any) -> int:
    return max(1, min(p.n, rows.shape[1] // 2))


def _team_size(
    rows: Any, allowances: Any, thresholds: Any, key: int, rounds: int, team: int, *others: Any
) -> int:
    return team


def _ruin_recreate(p: Problem, *arguments: Any) -> list[int]:
    """For a whole team, and a row with a route for each customer."""
    customers, team = _row_customers(p, arguments[0]), _team_size(*arguments)
    longest, laid_out = min(p.longest, customers), 8 * customers
    cells = [team * (46 * (longest + longest // 4 + 6) + 48), 3 * laid_out + 64, 3 * customers]
    tables = [*_tables(p, customers, team), *_tables(p, customers), 4 * customers]
    return [256, *tables, *(8 * count for count in cells), 4 * (p.n + 1), 2 * customers]


def _usual_team(p: Problem, *arguments: Any) -> int:
    customers = _row_customers(p, arguments[0])
    slots = 8 + p.usual_routes * customers // max(1, p.n)
    for_a_warp = sum(_tables(p, slots)) + 40 * p.n // max(1, p.usual_routes - 8) * 5 // 4 + 320
    return _team_size(*arguments) * for_a_warp + 20 * customers + 88 * slots + 768


def tile_bytes(p: Problem, rows: Any) -> int:
    """What a team needs for a tile of a row's distances (tile.cuh); 0 where the matrix serves as well."""
    side = _row_customers(p, rows) + 1
    if p.dense and side > p.n:
        return 0
    return sum(map(_padded, [4 * side * side] * (2 - p.symmetric) + [8 * p.dims * side, 8 * side]))


def _split_tours(p: Problem, *others: Any) -> list[int]:
    layers = 1 + (p.fleet if p.fleet < p.n else 0)
    return [(p.n + 1) * size for size in (16, 2, 8, 8, 8 * p.dims, 8 * p.limited, 2 * layers)]


def _split_recreate(p: Problem, rows: Any, rules: Splitting, *others: Any) -> list[int]:
    plan = [rules.slots * size for size in (8, 8, 8, 2, 8 * (rules.longest + 2))]
    work = [_bitset(p.n), 2 * 32, rules.slots, 4 * (p.n + 1), *(rules.slots * size for size in (8, 8, 2))]
    return [*work, *plan, *plan]


class Kernel(NamedTuple):
    scratch: Callable[..., list[int]] = lambda *arguments: []  # bytes of each array, as the kernel takes them
    typed: bool = False  # one entry point for each width of integer in the first argument
    rows_per_warp: int = 1
    warps: int = 32  # of an SM; shared memory is used as far as it leaves room for them
    resumable: bool = False  # may stop early, to go on with its output as its input
    specialised: bool = False  # compiled a second time, for plain instances
    # For a kernel that sizes its arrays row by row, and whose `scratch` is the worst case: the usual bytes.
    usual: Callable[..., int] | None = None
    team: Callable[..., int] | None = None  # the warps of a block, if that works on one row with one scratch


KERNELS = {
    "costs": Kernel(typed=True),
    "crossover": Kernel(),
    "cut": Kernel(lambda p, *others: [8 * p.fleet, 4 * p.fleet, 2 * p.fleet]),
    "decode": Kernel(lambda p, genes, index, *others: [_bitset(p.n), 8 * index.words + 8]),
    "encode": Kernel(lambda p, plans, index, *others: [8 * index.words, 4 * (p.n + 1)]),
    "evaluate": Kernel(lambda p, *others: [_bitset(p.n)], typed=True),
    "merge": Kernel(lambda p, *others: [2 * p.n + 2, 2 * p.n + 2, *(k * p.n for k in (4, 8, 8, 4, 8))]),
    "mutate": Kernel(),
    "nearest_neighbour": Kernel(lambda p, *others: [_bitset(p.n), 8 * p.dims]),
    "random_genes": Kernel(),
    "relocate": Kernel(),
    "repair": Kernel(_repair, specialised=True, usual=_usual_plan),
    "ruin_recreate": Kernel(
        _ruin_recreate, warps=LARGEST_TEAM, specialised=True, usual=_usual_team, team=_team_size
    ),
    "select_ranks": Kernel(rows_per_warp=WARP),
    "split_recreate": Kernel(_split_recreate, warps=16, specialised=True),
    "split_tours": Kernel(_split_tours),
    "swap_routes": Kernel(_swap_routes, warps=16, specialised=True, usual=_usual_plan),
    "two_opt": Kernel(_two_opt, resumable=True, specialised=True, usual=lambda *arguments: 2 * WARP * WARP),
}


class Room(NamedTuple):
    """What a device has."""

    architecture: int
    shared_bytes: int  # for a multiprocessor
    tile_bytes: int  # for each warp of a team


class Layout(NamedTuple):
    """How an operator is launched on some arguments."""

    warps: int  # of a block
    rows: int  # that a block works on at once
    shared_bytes: int  # for each warp
    global_bytes: int
    tiled: bool


def _padded(size: int) -> int:
    return -(-size // 16) * 16


def shared_budget(kernel: Kernel, warps: int, room: Room) -> int:
    """The shared memory that each warp of a block may use."""
    blocks = max(1, kernel.warps // warps)
    reserved = 1024 if room.architecture >= 80 else 0  # what the driver keeps for each block
    per_block = min(BLOCK_SHARED_BYTES, room.shared_bytes // blocks // 256 * 256 - reserved)
    return max(0, per_block // warps // 16 * 16)


def layout(kernel: Kernel, p: Problem, arguments: tuple[Any, ...], room: Room) -> Layout:
    warps = kernel.team(*arguments) if kernel.team else WARPS_PER_BLOCK
    budget, sizes = shared_budget(kernel, warps, room), list(map(_padded, kernel.scratch(p, *arguments)))
    in_shared = 0
    for size in sizes:  # by the rule of Arena::take
        in_shared += size if in_shared + size <= budget else 0
    in_global, sharing = sum(sizes) - in_shared, warps if kernel.team else 1
    tile = tile_bytes(p, arguments[0]) if kernel.team else 0
    tile = tile if tile <= room.tile_bytes * warps else 0
    if kernel.usual:
        in_shared = min(budget, _padded(kernel.usual(p, *arguments) // sharing))
        in_global = _padded(-(-(sum(sizes) + tile) // sharing))
    return Layout(warps, warps // sharing * kernel.rows_per_warp, in_shared, in_global, tile > 0)
