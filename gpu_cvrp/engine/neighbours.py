"""Each customer's nearest others: from the matrix, or from a k-d tree where there is none."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..model.fixed_point import FixedPoint

NEIGHBOURS = 40


def neighbour_table(fixed: FixedPoint) -> Any:
    """int16 (n + 1, up to NEIGHBOURS), nearest first. The depot's row, and a lone customer's, is 0."""
    n = fixed.problem.n
    count = min(NEIGHBOURS, n - 1)
    table = np.zeros((n + 1, max(1, count)), np.int16)
    if count > 0:
        table[1:] = (_from_matrix if fixed.problem.dense else _from_tree)(fixed, count)
    return table


def _from_matrix(fixed: FixedPoint, count: int) -> Any:
    customers = np.arange(1, fixed.problem.n + 1)
    blocks = []
    for first in range(0, len(customers), 256):
        origins = customers[first : first + 256, None]
        keys = np.where(origins == customers, 1 << 62, fixed.distance(origins, customers) << 16) + customers
        blocks.append(np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1) & 0xFFFF)
    return np.concatenate(blocks)


def _from_tree(fixed: FixedPoint, count: int) -> Any:
    from scipy.spatial import KDTree

    points = fixed.problem.xy.reshape(-1, 2)[1:]
    found = KDTree(points).query(points, count + 1)[1]
    itself_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :count] + 1
