"""Tests a reading against the rest of the data, and warns where the figures cannot be meant as they were read."""

import math
import re
from typing import Any

import numpy as np

from ...model.values import number
from .fleet_list import FleetList
from .list_columns import ListColumns
from .units import load_unit

ROOMY = 100  # times all goods: a vehicle that holds so much probably counts in another unit
LONGEST_DRIVE = 10_000  # km, of a route that is believed


def _means_no_limit(limit: float) -> bool:
    return limit == math.inf or bool(re.fullmatch("9{4,}|10{6,}", f"{limit:.0f}"))


def doubt_loads(
    layout: ListColumns, fleet: FleetList | None, arguments: dict[str, Any], may_split: bool
) -> None:
    goods = [own for own in (arguments["demands"], arguments["pickups"]) if own is not None]
    loads = np.max(goods, axis=0).reshape(len(goods[0]), -1)
    types = arguments.get("fleet") or []
    capacities = np.array(
        [np.ravel(one.capacity) for one in types] or [np.ravel(arguments["capacity"])], float
    )
    limits = {load: column for column, load in fleet.limited.items()} if fleet else {}
    for dim, column in enumerate(layout.loads):
        if len(own := loads[loads[:, dim] > 0, dim]) < 3:
            continue
        usual, total, largest = np.median(own), own.sum(), capacities[:, dim].max()
        limit = fleet.title(limits[column]) if fleet and column in limits else "the capacity"
        has_units = (
            fleet and column in limits and load_unit(layout, column) and load_unit(fleet, limits[column])
        )
        is_endless = not types or any(one.count is None or one.reloads for one in types)
        carried = math.inf if is_endless else sum(one.count * np.ravel(one.capacity)[dim] for one in types)
        question = "are both in the same unit?"
        if usual > largest and not may_split:
            layout.doubt(
                [column],
                f"is {number(usual)} at the usual stop, but {limit} is at most {number(largest)}; {question}",
            )
        elif 10 * carried < total:
            layout.doubt(
                [column], f"adds up to {number(total)}, but {limit} to only {number(carried)}; {question}"
            )
        elif ROOMY * total < largest and not (has_units or _means_no_limit(largest)):
            layout.doubt(
                [column], f"adds up to only {number(total)}, but {limit} is {number(largest)}; {question}"
            )


def doubt_lengths(fleet: FleetList, arguments: dict[str, Any], unit: float | None) -> None:
    """`unit` is that of the distances in kilometres, if it is known."""
    limits = [
        one.max_length for one in arguments["fleet"] if one.max_length and not _means_no_limit(one.max_length)
    ]
    if (
        unit
        and limits
        and min(limits) * unit > LONGEST_DRIVE
        and (column := fleet.of["max length"]) is not None
    ):
        fleet.doubt([column], f"allows routes of {min(limits) * unit:,.0f} km; in which unit is it?")


def doubt_windows(layout: ListColumns, arguments: dict[str, Any]) -> None:
    widths = [
        end - start
        for own in arguments.get("time_windows") or ()
        for start, end in own
        if start < end < math.inf
    ]
    if widths and layout.reading.is_on_globe and (usual := float(np.median(widths))) < 1:
        columns = [at for at, role in layout.used.items() if role in ("window", "opens", "closes")]
        layout.doubt(columns, f"make the usual window last {60 * usual:.2g} seconds; in which unit are they?")
