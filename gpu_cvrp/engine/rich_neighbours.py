"""The neighbours of a rich instance's customers: near in time as well as in space (Vidal et al. 2013)."""

from typing import Any

import numpy as np

from ..model.arrays import blocks
from ..model.records.packed import distance, points_of
from ..model.records.problem import Problem
from ..model.records.rule_table import RuleTable, table_of
from ..model.segments import for_arrays

CANDIDATES = 3  # times the table's width, from a k-d tree, where there is no matrix
GROUP = 8  # customers at most that lie together, and share their candidates
FAR = 1 << 46


def rich_table(p: Problem, width: int) -> Any:
    """int16 (n + 1, width) for a Problem on the host. It holds no depot, and is padded with 0."""
    table, customers, rules = np.zeros((p.n + 1, width), np.int16), np.arange(p.depots, p.n + 1), table_of(p)
    count = min(width, len(customers) - 1)
    if count < 1:
        return table
    groups, candidates = customers[:, None], None
    if not p.dense and len(customers) > CANDIDATES * width:
        groups, candidates = (
            own + p.depots for own in _from_tree(points_of(p)[p.depots :], CANDIDATES * width)
        )
    servers = _servers(p, rules) if rules.bars.size else None
    for rows in blocks(
        len(groups), 4 * (len(customers) if candidates is None else GROUP * CANDIDATES * width)
    ):
        a, b = groups[rows, :, None], customers if candidates is None else candidates[rows, None]
        remoteness = np.minimum(_remoteness(p, rules, a, b), FAR // 2 - 1)
        if servers is not None:  # two that share no vehicle never share a route
            remoteness += (servers[a] & servers[b] == 0) * (FAR // 2)
        keys = np.partition((np.where(a == b, FAR, remoteness) << 16) + b, count - 1)[..., :count]
        table[groups[rows], :count] = np.sort(keys) & 0xFFFF
    return table


def _from_tree(points: Any, count: int) -> tuple[Any, Any]:
    """Rows of points that lie together, some of them twice, and the `count` points nearest to each row."""
    from scipy.spatial import KDTree

    # Each group is halved along its longest side, until they are small enough.
    leaves = 1 << (-(-len(points) // GROUP) - 1).bit_length()
    tree, groups = KDTree(points), np.resize(np.arange(len(points)), (1, leaves * -(-len(points) // leaves)))
    while len(groups) < leaves:
        own = points[groups]
        along = np.take_along_axis(own, np.ptp(own, axis=1).argmax(axis=1)[:, None, None], axis=2)[..., 0]
        groups = np.take_along_axis(groups, np.argsort(along, kind="stable"), axis=1).reshape(
            2 * len(groups), -1
        )
    return groups, tree.query(points[groups].mean(axis=1), count)[1]


def _servers(p: Problem, rules: RuleTable) -> Any:
    """For each node, a bit for each type that may serve it. Types 64 apart share a bit."""
    return np.bitwise_or.reduce(~rules.bars & _used_bits(p.types), axis=1)


def _used_bits(types: int) -> Any:
    return np.packbits(np.arange(-(-types // 64) * 64) < types, bitorder="little").view(np.int64)


def _remoteness(p: Problem, rules: RuleTable, a: Any, b: Any) -> Any:
    """Of going straight from `a` to `b` or back, whichever is less."""

    def travel(origins: Any, destinations: Any) -> Any:
        if rules.times is None:
            return distance(p, origins, destinations)
        return rules.times[origins, destinations].astype(np.int64)

    forward = there = travel(a, b)
    backward = back = there if p.symmetric and rules.times is None else travel(b, a)
    for copy in (copy for copy in rules.copies if hasattr(copy.rule, "remoteness")):
        remoteness = for_arrays(copy.rule.remoteness)
        first, second = (copy.rule.Segment(*(field[nodes] for field in copy.stops.T)) for nodes in (a, b))
        forward, backward = (
            forward + remoteness(first, there, second),
            backward + remoteness(second, back, first),
        )
    return np.minimum(forward, backward)
