"""The CUDA sources, and the memory that each kernel needs. Nothing here needs CuPy or a GPU."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .. import kernels
from ..problem import Problem, Splitting

OPTIONS = ("--std=c++17", "--fmad=false")
WARP = 32
WARPS_PER_BLOCK = 4  # as in the KERNEL macro's launch bounds
BLOCK_SHARED_BYTES = 48 * 1024  # what every device grants a block without being asked
RESERVED_SHARED_BYTES = 1024  # what the driver keeps for each block, from sm_80 on

_FOLDER = Path(kernels.__file__).parent


def source(operator: str) -> str:
    """An operator's source with its headers pasted in, since CuPy's cache misses edits to includes."""
    pasted: set[str] = set()

    def paste(name: str) -> str:
        if name in pasted:
            return ""
        pasted.add(name)
        text = (_FOLDER / name).read_text(encoding="utf-8").replace("#pragma once", "")
        return re.sub(r'^#include "(.+)"$', lambda match: paste(match[1]), text, flags=re.MULTILINE)

    return paste(f"{operator}.cu")


def _bitset(bits: int) -> int:
    return 4 * (bits // 32 + 1)


def _routes(p: Problem, customers: int) -> list[int]:
    return [2 * (2 * customers + 3), 2 * (customers + 3), 8 * (customers + 2) * (p.dims + 1 + p.limited)]


def _two_opt(p: Problem, plans: Any, *others: Any) -> list[int]:
    short, cells = 128, plans.shape[1] + 2
    sizes = [short] if cells <= short else [short, cells]
    return [item * size for size in sizes for item in (2, 4, 0 if p.symmetric else 8)]


def _ruin_recreate(p: Problem, rows: Any, *others: Any) -> list[int]:
    customers = max(1, min(p.n, rows.shape[1] // 2))
    return [_bitset(customers), *_routes(p, customers), *_routes(p, customers), 2 * customers, 4 * p.longest]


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
    occupancy: float = 0.5  # shared memory is used as far as it leaves room for this share of an SM's warps


KERNELS = {
    "costs": Kernel(typed=True),
    "crossover": Kernel(),
    "cut": Kernel(lambda p, *others: [8 * p.fleet, 4 * p.fleet, 2 * p.fleet]),
    "decode": Kernel(lambda p, genes, index, *others: [_bitset(p.n), 8 * index.words]),
    "encode": Kernel(lambda p, plans, index, *others: [8 * index.words, 4 * (p.n + 1)]),
    "evaluate": Kernel(lambda p, *others: [_bitset(p.n)], typed=True),
    "merge": Kernel(lambda p, *others: [2 * p.n + 2, 2 * p.n + 2, *(k * p.n for k in (4, 8, 8, 4, 8))]),
    "mutate": Kernel(),
    "nearest_neighbour": Kernel(lambda p, *others: [_bitset(p.n), 8 * p.dims]),
    "random_genes": Kernel(),
    "relocate": Kernel(),
    "repair": Kernel(lambda p, *others: [_bitset(p.n), *_routes(p, p.n)]),
    "ruin_recreate": Kernel(_ruin_recreate, occupancy=0.25),
    "select_ranks": Kernel(rows_per_warp=WARP),
    "split_recreate": Kernel(_split_recreate, occupancy=0.25),
    "split_tours": Kernel(_split_tours),
    "swap_routes": Kernel(
        lambda p, *others: [_bitset(p.n), 2 * p.longest, *_routes(p, p.n), 4 * p.n, 2 * p.n], occupancy=0.25
    ),
    "two_opt": Kernel(_two_opt),
}


def shared_budget(kernel: Kernel, sm_shared_bytes: int, sm_threads: int) -> int:
    """The shared memory that one warp may use."""
    blocks = -(-int(sm_threads * kernel.occupancy) // (WARP * WARPS_PER_BLOCK))
    per_block = min(BLOCK_SHARED_BYTES, sm_shared_bytes // blocks // 256 * 256 - RESERVED_SHARED_BYTES)
    return max(0, per_block // WARPS_PER_BLOCK)


def place_scratch(sizes: list[int], budget: int) -> tuple[int, int]:
    """A warp's bytes in shared and in global memory, by the rule of Arena::take."""
    in_shared = in_global = 0
    for size in sizes:
        padded = -(-size // 8) * 8
        if in_shared + padded <= budget:
            in_shared += padded
        else:
            in_global += padded
    return in_shared, in_global
