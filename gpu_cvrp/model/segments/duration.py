"""Time windows and shifts, with a longest duration. It takes the place of `windows`, which has less to keep."""

from .windows import LARGER_IS_BETTER, Segment, clash, join, of_road, remoteness
from .words import Time

__all__ = ["LARGER_IS_BETTER", "Segment", "clash", "excess", "join", "of_road", "remoteness"]

PREFIX = SUFFIX = Segment._fields
CLASH, EXCESS, PER_LOAD = "lateness", "overtime", False


def excess(whole: Segment, departure: Segment, limit: Time) -> Time:
    """The vehicle leaves as late as the windows allow, which saves waiting."""
    return max(0, max(whole.busy, whole.ready - max(whole.due, departure.ready)) - limit)
