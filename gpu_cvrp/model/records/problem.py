"""The record of integers that every operator reads. kernels/core/problem.cuh mirrors it field by field."""

from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import address

MAX_EDGE = 1 << 27  # so that sums of a few edges fit 32 bits
MAX_EDGE_BESIDE_NO_ROAD = 1 << 24  # so that any detour is cheaper than a missing road
NO_ROAD = 1 << 29
DENSE_NODES = 2_500  # above this, EUC_2D and GREAT_CIRCLE distances come from coordinates on demand
FULL_LOAD = 1 << 40  # every capacity is scaled to within a factor of two of this
NO_LIMIT = 1 << 60
LARGEST_TEAM = 16  # the warps of one block, at 128 registers a thread
STRAIN_BITS = 20  # strain counts violations of all rules alike, in 2**-20 of the limit broken


class Problem(NamedTuple):
    matrix: Any  # int32 (nodes * nodes), from row to column; empty unless `dense`
    transposed: Any  # the same from column to row
    xy: Any  # float64 (nodes * 2), or if `curved` (nodes * 3) on a sphere of diameter 1; empty if `dense`
    demand: Any  # int64 (dims * nodes); a limit on stops is one more dimension, with equal demands
    capacity: Any  # int64 (dims)
    service: Any  # int64 (nodes); zeros unless `limited`
    order: Any  # int16 (n): the customers, hardest to place first
    rules: Any  # int64: the rules of a rich instance, as rule_table.py lays them out; else empty
    limit: int  # on a route's distance plus service time
    length_factor: int  # scales `limit` to about FULL_LOAD
    most_overlength: int  # strain stops growing here, so that it cannot overflow
    xy_scale: float  # a distance from xy is floor(norm * xy_scale + 0.5) * xy_step
    xy_step: int
    n: int
    dims: int
    fleet: int  # the most routes, at most max(n, 1)
    longest: int  # no operator builds a route with more stops; every feasible route is within it
    usual_routes: int  # few plans have more; it sizes fast memory, and never changes a result
    near_shift: int  # the usual distance from the depot >> near_shift has 13 bits
    types: int  # of vehicle; 0 for an instance that is not rich
    depots: int  # the first nodes. Of a rich instance, `n` counts all nodes but one
    dense: bool
    symmetric: bool
    limited: bool  # whether `limit` applies
    missing_roads: bool  # whether any entry of `matrix` is NO_ROAD
    curved: bool  # whether the norm of a distance from xy is the arc, as sphere.py gives it
    switches: (
        int  # what is compiled in for a rich instance (rule_table.py). A kernel has it as a constant instead
    )


PLAIN = {"dims": 1, "symmetric": True, "limited": False, "missing_roads": False}


# Numba compiles the CONSTANTS of a class into the code for it.
class PlainProblem(Problem):
    """One capacity, no other rule for a route, and no great circles."""

    __slots__ = ()
    CONSTANTS: ClassVar[dict[str, int]] = {**PLAIN, "curved": False}


class PlainCurvedProblem(Problem):
    __slots__ = ()
    CONSTANTS: ClassVar[dict[str, int]] = PLAIN


class FlatProblem(Problem):
    __slots__ = ()
    CONSTANTS: ClassVar[dict[str, int]] = {"curved": False}


def is_plain(problem: Problem) -> bool:
    return all(getattr(problem, name) == value for name, value in PLAIN.items())


def specialised(problem: Problem) -> Problem:
    if problem.curved:
        return PlainCurvedProblem(*problem) if is_plain(problem) else problem
    return (PlainProblem if is_plain(problem) else FlatProblem)(*problem)


ARRAYS = {
    **{"matrix": np.int32, "transposed": np.int32, "xy": np.float64},
    **{"demand": np.int64, "capacity": np.int64, "service": np.int64, "order": np.int16, "rules": np.int64},
}
WIDE_FIELDS = "limit", "length_factor", "most_overlength", "switches"
NARROW_FIELDS = "longest", "usual_routes", "near_shift", "types", "depots"


def in_memory(name: str) -> Any:
    """The type of a Problem's field in a kernel."""
    if name in (*ARRAYS, *WIDE_FIELDS):
        return np.int64
    if name in NARROW_FIELDS:
        return np.int16
    return {int: np.int32, float: np.float64, bool: np.bool_}[Problem.__annotations__[name]]


# One instance of a batch: its Problem with addresses for arrays, and its first row in a table of neighbours.
# A kernel reads it 16 bytes at a time.
MEMBER = np.dtype(
    [
        *((name, in_memory(name)) for name in Problem._fields[:-1]),
        ("first_node", np.int64),
        ("switches", np.int64),
    ],
    align=True,
)


def member_of(p: Problem, first_node: int) -> tuple[Any, ...]:
    """The MEMBER for a Problem whose arrays are where the operators run."""
    fields = {name: address(value) if name in ARRAYS else value for name, value in p._asdict().items()}
    return tuple({**fields, "first_node": first_node}[name] for name in MEMBER.names or ())


@cache
def blank_problem() -> Problem:
    """With empty arrays, and 0 in every other field."""
    kinds = Problem.__annotations__
    return Problem._make(np.zeros(0, ARRAYS[name]) if name in ARRAYS else kinds[name]() for name in kinds)


class Stacked(NamedTuple):
    """What an operator gets in place of a Problem, where the rows belong to several instances."""

    widest: Problem  # has no arrays. It bounds the members' sizes, and has every rule that one of them has
    members: Any  # int64 (instances, words): a MEMBER in each row
    rows_each: int


class Splitting(NamedTuple):
    """What split deliveries add to a Problem. kernels/split/deliveries.cuh mirrors it field by field."""

    near: Any  # int16 (nodes * near_count): each customer's nearest others
    near_count: int
    slots: int  # the most routes
    longest: int  # the most visits on a route
    width: int  # of a row
    load_shift: int  # capacity >> load_shift has 16 bits


# The columns of the evaluate operator's output. One OVERLOAD column follows for each load dimension.
COST, VIOLATION, ROUTES, MISSING, DUPLICATES, NO_ROADS, OVERLENGTH, OVERLOAD = range(8)
# The columns that `route_scores` has for each route. Its cost is -1 if it needs a missing road.
ROUTE_COST, ROUTE_STOPS, ROUTE_LATENESS, ROUTE_LOADS = range(4)
# rule_table.py has those that follow for a rich instance.
OUT_OF_RANGE = -1  # in place of the cost of a row that holds an impossible number
INFEASIBLE = 1 << 61  # ranking keys from here up belong to infeasible plans
NO_CHOICE = 1 << 62  # in place of a cost where there is nothing to choose
CERTAIN = 1 << 30  # probabilities are integers out of this
ACROSS_GAPS = 2  # as `mending`, it lets the routes of a rich plan use missing roads for a while, at a price
