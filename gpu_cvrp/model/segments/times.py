"""Time windows, shifts and a longest duration (Vidal et al. 2013)."""

from typing import ClassVar, NamedTuple

from .rule import FOREVER, Rule, Time


class Span(NamedTuple):
    busy: Time  # with travel and service
    ready: Time  # the earliest end
    due: Time  # the latest start


class Windows(Rule):
    Segment, CLASH, LARGER_IS_BETTER = Span, "lateness", ("due",)
    PREFIX: ClassVar[tuple[str, ...]] = ("ready",)
    SUFFIX: ClassVar[tuple[str, ...]] = ("due",)

    @staticmethod
    def of_road(time: Time) -> Span:
        return Span(time, 0, FOREVER)

    @staticmethod
    def join(a: Span, b: Span) -> Span:
        return Span(a.busy + b.busy, max(a.ready + b.busy, b.ready), min(a.due, b.due - a.busy))

    @staticmethod
    def clash(a: Span, b: Span) -> Time:
        return max(0, a.ready - b.due)

    @staticmethod
    def excess(whole: Span, departure: Span, limit: Time) -> Time:
        return 0

    @staticmethod
    def remoteness(a: Span, time: Time, b: Span) -> Time:
        """The least waiting counts a fifth, and the least lateness in full."""
        return max(0, (b.ready - b.busy) - (a.due + a.busy) - time) // 5 + max(0, a.ready + time - b.due)


class Duration(Windows):
    """It takes the place of Windows, which has less to keep."""

    PREFIX = SUFFIX = Span._fields
    EXCESS = "excess_duration"

    @staticmethod
    def excess(whole: Span, departure: Span, limit: Time) -> Time:
        """The vehicle leaves as late as the windows allow, which saves waiting."""
        return max(0, max(whole.busy, whole.ready - max(whole.due, departure.ready)) - limit)
