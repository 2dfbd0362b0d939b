"""The neighbours of a rich instance's customers: near in time as well as in space (Vidal et al. 2013)."""

from typing import Any

import numpy as np

from ..model.arrays import blocks
from ..model.records import rule_table as t
from ..model.records.packed import distance, points_of
from ..model.records.problem import Problem

WAIT_SHARE = 5  # waiting counts a fifth, and lateness in full
CANDIDATES = 4  # times the table's width, from a k-d tree, where there is no matrix
FAR = 1 << 46


def rich_table(p: Problem, width: int) -> Any:
    """int16 (n + 1, width) for a Problem on the host. It holds no depot, and is padded with 0."""
    table, customers = np.zeros((p.n + 1, width), np.int16), np.arange(p.depots, p.n + 1)
    count = min(width, len(customers) - 1)
    if count < 1:
        return table
    candidates = np.broadcast_to(customers, (len(customers), len(customers)))
    if not p.dense:
        from scipy.spatial import KDTree

        points = points_of(p)[p.depots :]
        candidates = KDTree(points).query(points, min(len(points), CANDIDATES * width))[1] + p.depots
    servers = _servers(p) if p.terms[t.HAS_BARS] else None
    for rows in blocks(len(customers), candidates.shape[1]):
        a, b = customers[rows, None], candidates[rows]
        remoteness = np.minimum(np.minimum(_remoteness(p, a, b), _remoteness(p, b, a)), FAR // 2 - 1)
        if servers is not None:  # two that share no vehicle never share a route
            remoteness += (servers[a] & servers[b] == 0) * (FAR // 2)
        keys = np.partition((np.where(a == b, FAR, remoteness) << 16) + b, count - 1, axis=1)[:, :count]
        table[customers[rows], :count] = np.sort(keys, axis=1) & 0xFFFF
    return table


def _servers(p: Problem) -> Any:
    """For each node, a bit for each type that may serve it. Types 64 apart share a bit."""
    servers = np.zeros(p.n + 1, np.int64)
    for kind, own in enumerate(t.tables(p)[1]):
        servers |= (1 - t.is_barred(p, own, np.arange(p.n + 1))) << kind % 64
    return servers


def _remoteness(p: Problem, a: Any, b: Any) -> Any:
    """Of going straight from `a` to `b`."""
    travel = t.travel_times(p)[a, b] if p.terms[t.HAS_OWN_TIMES] else distance(p, a, b)
    if not p.terms[t.IS_TIMED]:
        return travel
    opens, closes, service = (np.ascontiguousarray(column) for column in t.tables(p)[0].T[:3])
    wait = np.maximum(opens[b] - (closes + service)[a] - travel, 0)
    return travel + wait // WAIT_SHARE + np.maximum((opens + service)[a] + travel - closes[b], 0)
