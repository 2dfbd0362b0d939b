"""What the modules of this package are given."""

from typing import Any, NamedTuple


class Scales(NamedTuple):
    """How an instance becomes integers."""

    time: float  # integers in one of the instance's units of time
    usual_trip: int  # in time, to a customer and back
    loads: Any  # the same as `time`, for each load dimension
    capacities: Any  # int64 (types, load dimensions)
    demands: Any  # int64 (nodes, load dimensions)


class Breach(NamedTuple):
    """How a route breaks one copy of a rule, in integers."""

    rule: Any
    dim: int  # which of the rule's copies it is
    clashes: list[int]  # at the departure, at each stop and at the end
    excess: int
    arrivals: list[Any]  # the segment from the start of the route to each of those points
    whole: Any
