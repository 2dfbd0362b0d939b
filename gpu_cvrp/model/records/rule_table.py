"""The layout of `Problem.terms`, the rules of a rich instance. kernels/rules/rules.cuh mirrors it.

A header, a record for each node and one for each type of vehicle follow each other. If travel has times of its
own, they come last, as int32 (nodes * nodes).
"""

from typing import Any

from .problem import Problem

# The header. STRAIN_SHIFT takes a time or a length to strain.
IS_TIMED, HAS_OWN_TIMES, HAS_BARS, STRAIN_SHIFT, HEADER = range(5)
OPENS, CLOSES, SERVICE, PRIZE, NODE = range(5)
# A capacity for each dimension follows, and then a bit for each node that the type is barred from.
DEPOT, RETURNS, COUNT, FIXED, RATE, START, LAST_START, END, MAX_DURATION, MAX_LENGTH, CAPACITY = range(11)

HORIZON = 1 << 52  # no window, shift or limit is later or longer
REQUIRED = 1 << 60  # in place of a prize
MOST_MONEY = 1 << 45  # of one edge, vehicle or prize
MOST_COST = 1 << 60  # of a plan; it stops growing here
POOL = -(1 << 15)  # in a part of a plan, the separator before the customers that no route serves


def type_words(p: Problem) -> int:
    return CAPACITY + p.dims + p.n // 64 + 1


def tables(p: Problem) -> tuple[Any, Any]:
    """Views of the records of the nodes, and of the types."""
    first = HEADER + NODE * (p.n + 1)
    types = p.terms[first : first + p.types * type_words(p)]
    return p.terms[HEADER:first].reshape(-1, NODE), types.reshape(p.types, -1)


def travel_times(p: Problem) -> Any:
    """(nodes, nodes), where HAS_OWN_TIMES."""
    times = p.terms[HEADER + NODE * (p.n + 1) + p.types * type_words(p) :].view("int32")
    return times[: (p.n + 1) ** 2].reshape(p.n + 1, -1)


def is_barred(p: Problem, own: Any, nodes: Any) -> Any:
    """1 for each of these nodes that the type with this row may not serve, else 0."""
    return own[CAPACITY + p.dims + (nodes >> 6)] >> (nodes & 63) & 1
