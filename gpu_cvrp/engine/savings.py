"""The savings construction of Clarke and Wright (1964), randomised."""

from typing import Any

import numpy as np

from ..cpu_fallback.compiler.jit import Array, entry, pointers
from ..cpu_fallback.core.problem import distance
from ..model.records.packed import Packed
from ..model.records.problem import NO_ROAD, Problem
from .backends import HostCall
from .neighbours import neighbours


class Savings:
    """Makes plans that keep every rule for a single route. The fleet size is left to repair."""

    def __init__(self, packed: Packed) -> None:
        self._problem = p = packed.problem
        near = neighbours(packed)[1:, : p.n - 1].astype(np.int64)
        tails, heads = np.repeat(np.arange(1, p.n + 1), near.shape[1]), near.reshape(-1)
        if p.symmetric:
            pairs = np.unique(np.minimum(tails, heads) << 16 | np.maximum(tails, heads))
            tails, heads = pairs >> 16, pairs & 0xFFFF
        self._tails, self._heads = tails, heads
        self._link = packed.distance(tails, heads)
        self._spokes = packed.distance(tails, 0) + packed.distance(0, heads)

    def plan(self, rng: np.random.Generator | None = None) -> Any:
        """One row of width 2n: the classic plan, or with `rng` one from perturbed savings."""
        p = self._problem
        gain = self._spokes - self._link * (1.0 if rng is None else rng.uniform(0.6, 1.8))
        if rng is not None:
            gain -= self._link * rng.uniform(0.0, 0.6, len(gain))
        order = np.argsort(-gain, kind="stable")
        order = order[((self._spokes >= self._link) & (self._link < NO_ROAD))[order]]
        row = np.zeros(max(1, 2 * p.n), np.int16)
        links, ends = np.zeros((p.n + 1, 2), np.int64), np.arange(p.n + 1)
        load, length = p.demand.reshape(p.dims, -1).copy(), p.service.copy()
        _merge(p, self._tails[order], self._heads[order], links, ends, load, length, row)
        return row


def idle_call(packed: Packed) -> HostCall:
    """One that compiles the construction, or loads it from the cache."""
    none, links = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
    return _merge, (packed.problem._replace(n=0), none, none, links, none, links, none, np.zeros(0, np.int16))


@entry
def _merge(
    problem: Problem,
    tails: Array,
    heads: Array,
    links: Array,
    ends: Array,
    load: Array,
    length: Array,
    row: Array,
) -> None:
    """Join routes end to end in the order given.

    links[c] holds c's predecessor and successor, in either order if distances are symmetric. At each end of
    a route, `ends` holds the other end, and `load` and `length` (without the depot's edges) the totals.
    """
    p = pointers(problem)
    for k in range(len(tails)):
        a, b = tails[k], heads[k]
        side_a = 0 if p.symmetric and links[a, 1] else 1
        side_b = 1 if p.symmetric and links[b, 0] else 0
        if links[a, side_a] or links[b, side_b] or ends[a] == b:
            continue
        first, last = ends[a], ends[b]
        inner = length[a] + distance(p, a, b) + length[b]
        fits = distance(p, 0, first) + inner + distance(p, last, 0) <= p.limit
        for dim in range(p.dims):
            fits &= load[dim, a] + load[dim, b] <= p.capacity[dim]
        if fits:
            links[a, side_a], links[b, side_b] = b, a
            ends[first], ends[last] = last, first
            length[first] = length[last] = inner
            for dim in range(p.dims):
                load[dim, first] = load[dim, last] = load[dim, a] + load[dim, b]
    filled = 0
    for start in range(1, p.n + 1):
        is_end = links[start, 0] == 0 or (p.symmetric and links[start, 1] == 0)
        if is_end and (not p.symmetric or start <= ends[start]):
            previous, customer = 0, start
            while customer:
                row[filled] = customer
                filled += 1
                previous, customer = customer, links[customer, 0] + links[customer, 1] - previous
            filled += 1
