"""Each customer's neighbours in a rich instance. Twin of kernels/packing/rich_nearest.cu.

gpu_cvrp/engine/rich_neighbours.py makes the same table for one instance.
"""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import DENSE_NODES, Problem
from ...model.segments import SEGMENTS, Duration, Windows
from ...model.segments.times import Span
from ..compiler.jit import Array, entry, offset, pointer, short_loop, step
from ..core.members import problem_of
from ..core.problem import distance
from ..rules.rules import Rules, node_of, rules_of

FAR = 1 << 45
WINDOWS, DURATION = map(SEGMENTS.index, (Windows, Duration))
remoteness = step(Windows.remoteness)


def workspace(p: Problem, nodes: int, *others: Any) -> Array:
    return np.empty(nodes, np.int64)


@step
def span_of(rules: Rules, node: int) -> Span:
    words = offset(node_of(rules, node), t.AMOUNTS + rules.totals)
    return Span(words[0], words[1], words[2])


@step
def one_way(p: Problem, rules: Rules, a: int, b: int) -> Any:
    time = np.int64(rules.times[a * (p.n + 1) + b]) if rules.has_own_times else distance(p, a, b)
    has_spans = p.rules[t.COPIES + WINDOWS] + p.rules[t.COPIES + DURATION]
    return time + remoteness(span_of(rules, a), time, span_of(rules, b)) if has_spans else time


@step
def servers_of(p: Problem, rules: Rules, node: int) -> int:
    """A bit for each type that may serve it. Types 64 apart share a bit."""
    bars, servers = offset(node_of(rules, node), rules.node_words - rules.bar_words), 0
    for word in range(rules.bar_words):
        short_loop()
        types = p.types - 64 * word
        servers |= ~bars[word] & (-1 if types >= 64 else ~(-1 << types))
    return servers if rules.bar_words else 1


@entry
def rich_nearest(problem: Problem, nodes: int, table: Array, work: Array, first: int, last: int) -> None:
    keys, width = pointer(work), table.shape[1]
    for index in range(first, last):
        p, node = problem_of(problem, index), index % nodes
        rules, count = rules_of(p), 0
        is_wanted = p.depots <= node <= p.n and (p.dense or p.n < DENSE_NODES)
        for other in range(p.depots, p.n + 1 if is_wanted else 0):
            key = min(one_way(p, rules, node, other), one_way(p, rules, other, node), FAR - 1)
            key += FAR * (servers_of(p, rules, node) & servers_of(p, rules, other) == 0)
            key = (key << 16) + other
            if other != node and (count < width or key < keys[width - 1]):
                count = min(count + 1, width)
                at = count - 1
                while at and keys[at - 1] > key:
                    short_loop()
                    keys[at], at = keys[at - 1], at - 1
                keys[at] = key
        for k in range(width):
            table[index, k] = keys[k] & 0xFFFF if k < count else 0
