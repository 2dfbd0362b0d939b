"""Each customer's nearest others: from the matrix, or from a k-d tree where there is none."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..model.packed import Packed

NEIGHBOURS = 40

_TABLES: WeakKeyDictionary[Packed, Any] = WeakKeyDictionary()


def neighbours(packed: Packed) -> Any:
    """int16 (n + 1, up to NEIGHBOURS), nearest first. The depot's row, and a lone customer's, is 0."""
    if packed not in _TABLES:
        _TABLES[packed] = _table(packed)
    return _TABLES[packed]


def _table(packed: Packed) -> Any:
    n = packed.problem.n
    count = min(NEIGHBOURS, n - 1)
    table = np.zeros((n + 1, max(1, count)), np.int16)
    if count > 0:
        table[1:] = (_from_matrix if packed.problem.dense else _from_tree)(packed, count)
    return table


def _from_matrix(packed: Packed, count: int) -> Any:
    customers = np.arange(1, packed.problem.n + 1)
    blocks = []
    for first in range(0, len(customers), 256):
        origins = customers[first : first + 256, None]
        keys = np.where(origins == customers, 1 << 62, packed.distance(origins, customers) << 16) + customers
        blocks.append(np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1) & 0xFFFF)
    return np.concatenate(blocks)


def _from_tree(packed: Packed, count: int) -> Any:
    from scipy.spatial import KDTree

    points = packed.problem.xy.reshape(-1, 2)[1:]
    found = KDTree(points).query(points, count + 1)[1]
    itself_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :count] + 1
