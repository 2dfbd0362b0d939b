"""What the host must know of a rule: its data, and its words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..instance import Instance
from ..records.rule_table import Copy


class Scales(NamedTuple):
    """How an instance becomes integers."""

    time: float  # integers in one of the instance's units of time
    usual_trip: int  # in time, to a customer and back
    capacities: Any  # int64 (types, load dimensions)
    loads: Any  # int64 (arrays, nodes, load dimensions), for each of the RuleSet's `loads`


class Breach(NamedTuple):
    """How a route breaks one copy of a rule, in integers."""

    rule: Any
    dim: int  # which of the rule's copies it is
    clashes: list[int]  # at the departure, at each stop and at the end
    excess: int
    arrivals: list[Any]  # the segment from the start of the route to each of those points


class Meaning(ABC):
    keeps_direction = True  # whether a route is unlikely to keep the rule when it is driven backward

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @abstractmethod
    def copies(self, scales: Scales) -> list[Copy]:
        """The segment of each stop and vehicle; none if the rule cannot bind."""

    def ranks(self, copy: Copy) -> list[Any]:
        """Keys by which it pays to order the customers that a step puts back."""
        return []

    @abstractmethod
    def faults(self, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
        """Sentences for what a route breaks, each to follow the route's name."""

    def obstacle(self, node: int, kind: int, breach: Breach, time_scale: float) -> str | None:
        """Why a type cannot serve a customer, from the best case for a route to it alone.

        None if other stops on the route might mend that.
        """
        return None
