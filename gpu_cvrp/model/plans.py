"""Between lists of routes and rows of a population, on the host."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import host_array
from .records.day_table import RELOAD_AT_ZERO
from .records.packed import Ints

Routes = list[list[int]]


def to_routes(plan: Any) -> Routes:
    """One row of a population as lists of customers, and of the depots at which they reload."""
    row = host_array(plan)
    if row.ndim != 1:
        raise InputError(f"to_routes takes one row, not an array of shape {row.shape}")
    members, sizes = flat_routes(row[None])
    return split_routes(members * (members != RELOAD_AT_ZERO), sizes)


def to_types(plan: Any) -> list[int]:
    """The type of vehicle for each route of a row."""
    row = np.pad(host_array(plan), (1, 0))
    return list((-row[:-1][(row[:-1] <= 0) & (row[1:] > 0)].astype(np.int64)).tolist())


def _row(plan: Any) -> list[int]:
    routes = list(getattr(plan, "routes", plan))
    kinds = getattr(plan, "vehicle_types", None) or [0] * len(routes)
    if hasattr(plan, "routes"):
        routes = [[stop or RELOAD_AT_ZERO for stop in route] for route in routes]
    row = [stop for route, kind in zip(routes, kinds, strict=True) if len(route) for stop in (-kind, *route)]
    return [*row[row[0] == 0 :], 0] if row else []


def to_plans(solutions: Iterable[Any]) -> Any:
    """Several plans as a population padded with 0. Each is a list of routes, or a Solution.

    A Solution brings its vehicle types and its reloads. In a row, 32767 stands for a reload at depot 0.
    """
    rows = list(map(_row, solutions))
    plans = np.zeros((len(rows), max([1, *map(len, rows)])), np.int32)
    for plan, row in zip(plans, rows, strict=True):
        stops = np.asarray(row)
        if len(row) and (stops.dtype.kind not in "iuf" or (stops != stops.astype(np.int32)).any()):
            raise InputError("routes must hold customer numbers")
        plan[: len(row)] = stops
    return plans


def flat_routes(plans: Any) -> tuple[Ints, Ints]:
    """Every route of a host population: all their customers end to end, and each one's size."""
    stops = np.pad(plans, ((0, 0), (1, 1))).reshape(-1)
    edges = np.flatnonzero(np.diff(stops > 0))
    return stops[stops > 0].astype(np.int64), edges[1::2] - edges[0::2]


def join_routes(routes: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return np.fromiter(chain.from_iterable(routes), np.int64), np.fromiter(map(len, routes), np.int64)


def split_routes(members: Ints, sizes: Ints) -> Routes:
    stops, ends = members.tolist(), np.cumsum(sizes).tolist()
    return [stops[end - size : end] for end, size in zip(ends, sizes.tolist(), strict=True)]
