"""Each customer's nearest others: from all distances, or from a k-d tree where those are too many.

This is for one instance. A batch has the operator `nearest`.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..model.arrays import blocks
from ..model.records.packed import Packed, points_of
from ..model.records.problem import Problem
from .rich_neighbours import rich_table

NEIGHBOURS = 40

_TABLES: WeakKeyDictionary[Packed, Any] = WeakKeyDictionary()


def neighbours(packed: Packed) -> Any:
    """int16 (n + 1, up to NEIGHBOURS), nearest first. The depot's row, and a lone customer's, is 0."""
    if packed not in _TABLES:
        _TABLES[packed] = _table(packed.problem)
    return _TABLES[packed]


def table_width(n: int) -> int:
    return max(1, min(NEIGHBOURS, n - 1))


def _table(p: Problem) -> Any:
    width, customers = table_width(p.n), np.arange(1, p.n + 1)
    table = np.zeros((p.n + 1, width), np.int16)
    if p.n < 2:
        return table
    if p.types:
        return rich_table(p, width)
    if not p.dense:
        table[1:] = _from_tree(points_of(p)[1:], width)
        return table
    lengths = p.matrix.reshape(p.n + 1, -1)[1:, 1:]
    for origins in blocks(p.n, p.n):
        is_itself = customers[origins, None] == customers
        keys = np.where(is_itself, 1 << 62, lengths[origins].astype(np.int64) << 16) + customers
        if p.n > 8 * width:
            keys = np.partition(keys, width - 1, axis=1)[:, :width]
        table[1:][origins] = np.sort(keys, axis=1)[:, :width] & 0xFFFF
    return table


def _from_tree(points: Any, count: int) -> Any:
    from scipy.spatial import KDTree

    found = KDTree(points).query(points, count + 1)[1]
    itself_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :count] + 1
