"""How a kernel's blocks are shaped, and where their scratch arrays go. Nothing here needs CuPy or a GPU."""

from typing import Any, NamedTuple

from ...model.records.problem import Problem
from ..scratch import Kernel, padded, tile_bytes

WARPS_PER_BLOCK = 4  # as in the KERNEL macro's launch bounds
BLOCK_SHARED_BYTES = 48 * 1024  # what every device grants a block without being asked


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


def shared_budget(kernel: Kernel, warps: int, room: Room) -> int:
    """The shared memory that each warp of a block may use."""
    blocks = max(1, kernel.warps // warps)
    reserved = 1024 if room.architecture >= 80 else 0  # what the driver keeps for each block
    per_block = min(BLOCK_SHARED_BYTES, room.shared_bytes // blocks // 256 * 256 - reserved)
    return max(0, per_block // warps // 16 * 16)


def layout(kernel: Kernel, p: Problem, arguments: tuple[Any, ...], room: Room) -> Layout:
    warps = kernel.team(*arguments) if kernel.team else WARPS_PER_BLOCK
    budget, sizes = shared_budget(kernel, warps, room), list(map(padded, kernel.scratch(p, *arguments)))
    in_shared = 0
    for size in sizes:  # by the rule of Arena::take
        in_shared += size if in_shared + size <= budget else 0
    in_global, sharing = sum(sizes) - in_shared, warps if kernel.team else 1
    tile = tile_bytes(p, *arguments) if kernel.team else 0
    tile = tile if tile <= room.tile_bytes * warps else 0
    if kernel.usual:
        in_shared = min(budget, padded(kernel.usual(p, *arguments) // sharing))
        in_global = padded(-(-(sum(sizes) + tile) // sharing))
    return Layout(warps, warps // sharing * kernel.rows_per_warp, in_shared, in_global, tile > 0)
