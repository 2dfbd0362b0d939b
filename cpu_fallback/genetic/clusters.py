"""The set of blocked clusters, shared by decode and encode. Twin of kernels/genetic/clusters.cuh."""

from typing import Any

import numpy as np

from ...model.records.cluster_index import ClusterIndex
from ..compiler import lanes
from ..compiler.jit import Array, count_bits, offset, pointer_to, short_loop, step
from ..compiler.lanes import LANES

ALL = np.uint64(2**64 - 1)


@step
def free_bits(blocked: Array, word: int, begin: int, end: int) -> Any:
    """The clusters of one word that are in begin..end-1 and not blocked. The word must overlap them."""
    from_begin = ALL << np.uint64(max(begin - 64 * word, 0))
    before_end = ALL >> np.uint64(max(64 * word + 64 - end, 0))
    return ~blocked[word] & from_begin & before_end


@step
def count_free(blocked: Array, begin: int, end: int) -> int:
    count = 0
    if begin < end:
        for word in range(begin >> 6, (end + 63) >> 6):
            short_loop()
            count += count_bits(free_bits(blocked, word, begin, end))
    return count


@step
def nth_free(blocked: Array, begin: int, end: int, rank: int) -> int:
    """The free cluster that has `rank` free ones before it. There must be one."""
    word = begin >> 6
    bits = free_bits(blocked, word, begin, end)
    while count_bits(bits) <= rank:
        rank -= count_bits(bits)
        word += 1
        bits = ~blocked[word]
    at = 0
    for half in (32, 16, 8, 4, 2, 1):
        lower = count_bits((bits >> np.uint64(at)) & ~(ALL << np.uint64(half)))
        beyond = -np.int64(lower <= rank)
        at += half & beyond
        rank -= lower & beyond
    return 64 * word + at


@step
def block(index: ClusterIndex, blocked: Array, row: int, customer: int) -> None:
    """Block the clusters that hold `customer` in the rows between `row` and the customer's own, at least."""
    target = pointer_to(blocked, np.int32)
    source = pointer_to(offset(index.holding, customer * index.words), np.int32)
    at, end = (index.first[row + 1] >> 5) & -LANES, index.first[customer] >> 5
    while True:
        short_loop()
        lanes.store(target, at, lanes.bit_or(lanes.load(target, at), lanes.load(source, at)))
        at += LANES
        if at > end:
            return
