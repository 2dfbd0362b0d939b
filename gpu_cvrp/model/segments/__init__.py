"""The rules that depend on the order of a route's stops, each as a segment (Vidal et al. 2014).

A segment is a small record that sums up a run of consecutive stops. A module here declares:

Segment         the record, whose fields are all Time, all Load or all Count.
of_road(time)   the segment of a road.
join(a, b)      that of `a` and then `b`. It must be associative.
clash(a, b)     by how much the rule is broken where `b` follows `a`; 0 if it holds. A road must never lessen it.
excess(whole, departure, limit)   the same for a whole route, with its vehicle's first segment and its limit.
remoteness(a, time, b)   optional: what it adds to the road between two stops when neighbours are chosen.
PREFIX, SUFFIX  the fields that count in a run from the start of a route, and in one to its end. The others read as 0.
LARGER_IS_BETTER   the fields of a prefix that leave more room for later stops when they are larger.
CLASH, EXCESS   the columns of `evaluate` that add up those two; None where one is always 0.
PER_LOAD        whether the rule has a copy for each load dimension.

This is the only code for a rule: the host calls it, Numba compiles it, and kernels/rules/segments.cuh is translated
from it. So each function is one expression of sums, products, comparisons, &, |, `min` and `max`.
The module of the same name in model/rules gives each stop and vehicle its segment. See docs/adding-a-rule.md.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from . import duration, windows

SEGMENTS: tuple[Any, ...] = (windows, duration)


def name_of(rule: Any) -> str:
    return str(rule.__name__.rpartition(".")[2])


def for_arrays(function: Any) -> Callable[..., Any]:
    """A rule's function, for segments whose fields are NumPy arrays."""
    return FunctionType(function.__code__, {**function.__globals__, "min": np.minimum, "max": np.maximum})
