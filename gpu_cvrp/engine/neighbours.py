"""Each customer's nearest others: from all distances, or from a k-d tree where those are too many."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..model.arrays import blocks, host_array, library_of
from ..model.packed import Packed, Stack
from ..model.problem import ARRAYS, DENSE_NODES, Problem
from .rich_neighbours import rich_table

NEIGHBOURS = 40

_TABLES: WeakKeyDictionary[Packed, Any] = WeakKeyDictionary()


def neighbours(packed: Packed) -> Any:
    """int16 (n + 1, up to NEIGHBOURS), nearest first. The depot's row, and a lone customer's, is 0."""
    if packed not in _TABLES:
        p = packed.problem
        _TABLES[packed] = _tables(p._replace(**{name: getattr(p, name)[None] for name in ARRAYS}))[0]
    return _TABLES[packed]


def stacked_neighbours(stack: Stack) -> Any:
    """Those of each member in turn, padded with 0 to the widest's."""
    n = stack.widest.n
    tables = library_of(stack.members).zeros((len(stack.members), n + 1, _width(n)), np.int16)
    for rows, p in stack.blocks:
        tables[rows, : p.n + 1, : _width(p.n)] = _tables(p)
    return tables.reshape(-1, _width(n))


def _width(n: int) -> int:
    return max(1, min(NEIGHBOURS, n - 1))


def _tables(p: Problem) -> Any:
    """For a Problem with a row for each instance."""
    xp, count, width = library_of(p.xy), len(p.xy), _width(p.n)
    tables, customers = xp.zeros((count, p.n + 1, width), np.int16), xp.arange(1, p.n + 1)
    if p.n < 2:
        return tables
    if p.types:  # such an instance is packed alone
        own = p._replace(**{name: host_array(getattr(p, name))[0] for name in ("matrix", "xy", "terms")})
        return xp.asarray(rich_table(own, width)[None])
    if not p.dense and p.n >= DENSE_NODES:
        tables[0, 1:] = xp.asarray(_from_tree(host_array(p.xy).reshape(p.n + 1, -1)[1:], width))
        return tables
    for some in blocks(xp, count, p.n * p.n):
        for origins in blocks(xp, p.n, p.n):
            is_itself = customers[origins, None] == customers
            keys = xp.where(is_itself, 1 << 62, _distances(p, some, origins) << 16) + customers
            if xp is np and p.n > 8 * width:
                keys = np.partition(keys, width - 1, axis=2)[:, :, :width]
            tables[some, 1:][:, origins] = xp.sort(keys, axis=2)[:, :, :width] & 0xFFFF
    return tables


def _distances(p: Problem, instances: slice, origins: slice) -> Any:
    """From some customers to all."""
    if p.dense:
        return p.matrix[instances].reshape(-1, p.n + 1, p.n + 1)[:, 1:, 1:][:, origins].astype(np.int64)
    xp: Any = library_of(p.xy)
    dx, dy = (
        z[:, origins, None] - z[:, None] for z in (p.xy[instances, 2::2].copy(), p.xy[instances, 3::2].copy())
    )
    scale, step = (values[instances, None, None] for values in list[Any]((p.xy_scale, p.xy_step)))
    return (xp.sqrt(dx * dx + dy * dy) * scale + 0.5).astype(np.int64) * step


def _from_tree(points: Any, count: int) -> Any:
    from scipy.spatial import KDTree

    found = KDTree(points).query(points, count + 1)[1]
    itself_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :count] + 1
