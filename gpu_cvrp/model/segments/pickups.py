"""Goods that are picked up at customers and carried back to the depot."""

from typing import NamedTuple

from .rule import Count, Load, Rule, Time


class Cargo(NamedTuple):
    delivered: Load
    collected: Load
    peak: Load  # the most of these goods that are on board at once


class PeakLoad(Rule):
    """The load fits on every leg. What is to be delivered is on board from the depot on."""

    Segment, EXCESS, PER_LOAD = Cargo, "excess_load", True
    PREFIX = SUFFIX = Cargo._fields

    @staticmethod
    def of_road(time: Time) -> Cargo:
        return Cargo(0, 0, 0)

    @staticmethod
    def join(a: Cargo, b: Cargo) -> Cargo:
        return Cargo(
            a.delivered + b.delivered,
            a.collected + b.collected,
            max(a.peak + b.delivered, a.collected + b.peak),
        )

    @staticmethod
    def clash(a: Cargo, b: Cargo) -> Load:
        return 0

    @staticmethod
    def excess(whole: Cargo, departure: Cargo, limit: Load) -> Load:
        """Deliveries past the capacity are counted already, as a total."""
        return max(0, whole.peak - max(limit, whole.delivered))


class Duties(NamedTuple):
    delivers: Count  # 1 if any of its stops has a delivery, else 0
    collects: Count


class DeliveriesFirst(Rule):
    """No delivery follows a pickup. With a limit of 1, a route that has a pickup must also have a delivery."""

    Segment, CLASH, EXCESS = Duties, "misordered", "misordered"
    PREFIX = SUFFIX = Duties._fields

    @staticmethod
    def of_road(time: Time) -> Duties:
        return Duties(0, 0)

    @staticmethod
    def join(a: Duties, b: Duties) -> Duties:
        return Duties(max(a.delivers, b.delivers), max(a.collects, b.collects))

    @staticmethod
    def clash(a: Duties, b: Duties) -> Count:
        return a.collects * b.delivers

    @staticmethod
    def excess(whole: Duties, departure: Duties, limit: Count) -> Count:
        return limit * whole.collects * (whole.delivers == 0)
