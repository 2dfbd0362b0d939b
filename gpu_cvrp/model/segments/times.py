"""Time windows and shifts (Vidal et al. 2013)."""

from typing import NamedTuple

from .words import FOREVER, Time


class Segment(NamedTuple):
    busy: Time  # with travel and service
    ready: Time  # the earliest end
    due: Time  # the latest start


PREFIX, SUFFIX, LARGER_IS_BETTER = ("ready",), ("due",), ("due",)
CLASH, EXCESS, PER_LOAD = "lateness", None, False


def of_road(time: Time) -> Segment:
    return Segment(time, 0, FOREVER)


def join(a: Segment, b: Segment) -> Segment:
    return Segment(a.busy + b.busy, max(a.ready + b.busy, b.ready), min(a.due, b.due - a.busy))


def clash(a: Segment, b: Segment) -> Time:
    return max(0, a.ready - b.due)


def excess(whole: Segment, departure: Segment, limit: Time) -> Time:
    return 0


def remoteness(a: Segment, time: Time, b: Segment) -> Time:
    """The least waiting counts a fifth, and the least lateness in full."""
    return max(0, (b.ready - b.busy) - (a.due + a.busy) - time) // 5 + max(0, a.ready + time - b.due)
