"""The rules that depend on the order of a route's stops, each as a segment. See rule.py and docs/adding-a-rule.md."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from .pickups import DeliveriesFirst, PeakLoad
from .times import Duration, Windows

SEGMENTS: tuple[Any, ...] = (Windows, Duration, PeakLoad, DeliveriesFirst)


def for_arrays(function: Any) -> Callable[..., Any]:
    """A rule's function, for segments whose fields are NumPy arrays."""
    return FunctionType(function.__code__, {**function.__globals__, "min": np.minimum, "max": np.maximum})
