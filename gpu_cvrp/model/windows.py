"""The time windows of an instance, of which a stop may have several."""

from typing import Any

import numpy as np

from ..errors import InputError
from .metrics import Floats
from .values import checked, frozen, periods

Window = tuple[float, float]


def checked_windows(values: Any, nodes: int, depots: int) -> Floats:
    """(nodes, 2) if each has one. Else (nodes, most, 2): in order and apart, with a node's last one repeated."""
    try:
        is_single = checked("time_windows", values, negative=True, unbounded=True).ndim < 3
    except InputError:
        is_single = not isinstance(values, list | tuple)
    if is_single:
        return periods("time_windows", values, (nodes, 2))
    if len(values) != nodes:
        raise InputError(f"time_windows must have an entry for each of the {nodes} rows, not {len(values)}")
    rows = [merged_windows(f"time_windows[{row}]", own) for row, own in enumerate(values)]
    for row in (row for row in range(depots) if len(rows[row]) > 1):
        raise InputError(f"row {row} is a depot, so it has one window, not {len(rows[row])}")
    most = max(map(len, rows))
    windows = np.array([own + own[-1:] * (most - len(own)) for own in rows])
    return frozen(windows[:, 0] if most == 1 else windows)


def merged_windows(name: str, values: Any) -> list[Window]:
    """Those of one node or break, from a pair or a list of pairs. With none, it is always open."""
    times = checked(name, values, unbounded=True)
    if times.size == 0:
        return [(0.0, np.inf)]
    merged: list[Window] = []
    for opens, closes in sorted(periods(name, times, (*times.shape[:-1][:1], 2)).reshape(-1, 2).tolist()):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(closes, merged[-1][1])
        else:
            merged.append((opens, closes))
    return merged


def windows_at(instance: Any, node: int) -> list[Window]:
    if instance.time_windows is None:
        return [(0.0, np.inf)]
    return list(dict.fromkeys(map(tuple, instance.time_windows[node].reshape(-1, 2).tolist())))
