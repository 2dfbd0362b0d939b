"""What a rule declares."""

from typing import Any, ClassVar

# The kinds of field that a segment may have. They differ only in a kernel, where they set its width.
Time = int  # 64 bits, or 32 for an instance whose times all fit those
Load = int  # 64 bits
Count = int  # 32 bits

FOREVER = (1 << 63) - 1  # the greatest Time


class Rule:
    """A segment is a small record that sums up a run of consecutive stops (Vidal et al. 2014).

    A subclass has these static methods:

    of_road(time)   the segment of a road.
    join(a, b)      that of `a` and then `b`. It must be associative.
    clash(a, b)     by how much the rule is broken where `b` follows `a`; 0 if it holds. A road must never lessen it.
    excess(whole, departure, limit)   the same for a whole route, given its vehicle's first segment and its limit.
                    A further stop must never lessen it.
    remoteness(a, time, b)   optional: what the rule adds to the road between two stops when neighbours are chosen.

    They are the only code for the rule: the host calls them, Numba compiles them, and kernels/rules/segments.cuh is
    translated from them. So each returns one expression of sums, products, comparisons, `min` and `max`.
    """

    Segment: ClassVar[Any]  # a NamedTuple whose fields are all Time, all Load or all Count
    # The fields that count in a run from the start of a route, and in one to its end. The others read as 0.
    PREFIX: ClassVar[tuple[str, ...]]
    SUFFIX: ClassVar[tuple[str, ...]]
    # The fields of a prefix that then leave more room for later stops.
    LARGER_IS_BETTER: ClassVar[tuple[str, ...]] = ()
    # The properties of Scores that add up its clashes and its excess; None where those are always 0.
    CLASH: ClassVar[str | None] = None
    EXCESS: ClassVar[str | None] = None
    PER_LOAD: ClassVar[bool] = False  # whether it has a copy for each load dimension
