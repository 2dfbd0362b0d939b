"""The arguments of the operators that have a number for each edge, on any device."""

import math
from typing import Any

import numpy as np

from ..batch.batch import Batch
from ..engine.backends import Array, Backend
from ..engine.neighbours import table_width
from ..errors import InputError
from ..model.arrays import host_array, is_half
from ..model.fleet import last_depot
from ..model.instance import Instance
from ..model.records.unpacked import OPEN_ROUTES
from .checks import require_range

LARGEST_WEIGHT = float(np.finfo(np.float32).max)


def _on_device(values: Any, backend: Backend) -> Array:
    return backend.asarray(host_array(values) if is_half(values) else values)


def real_numbers(name: str, values: Any, shape: tuple[int, ...], backend: Backend) -> Array:
    array = _on_device(values, backend)
    if array.dtype.kind not in "biuf" or array.shape != shape:
        raise InputError(f"{name} must be numbers of shape {shape}, not {array.dtype} of shape {array.shape}")
    return backend.xp.ascontiguousarray(array)


def checked_weights(values: Any, shape: tuple[int, ...], backend: Backend) -> Array:
    """In float32. `shape` is that with a column for each node; they may have one for each neighbour instead."""
    weights = _on_device(values, backend)
    is_sparse = weights.shape[-1:] == (width := table_width(shape[-1] - 1),)
    weights = real_numbers("weights", weights, (*shape[:-1], width) if is_sparse else shape, backend)
    if not bool((weights.min() >= 0) & (weights.max().astype(np.float64) <= LARGEST_WEIGHT)):
        own = backend.to_host(weights).astype(np.float64)
        at = np.argwhere(~((own >= 0) & (own <= LARGEST_WEIGHT)))[0].tolist()
        raise InputError(f"weights{at} is {own[tuple(at)]:g}, but must be from 0 to {LARGEST_WEIGHT:.1e}")
    return backend.xp.ascontiguousarray(weights, dtype=np.float32)


def checked_neighbours(values: Any, subject: Instance | Batch, backend: Backend) -> Array:
    """In int16, with 0 in place of a row's own node, of depots and of nodes that its instance lacks."""
    table, xp = backend.asarray(values), backend.xp
    is_batch = isinstance(subject, Batch)
    if isinstance(subject, Batch):
        depots, highest = subject._depots, subject._traits.highest
    else:
        depots, highest = subject.depots, np.array(len(subject.demands) - 1)
    shape = (*highest.shape, int(highest.max()) + 1)
    if table.dtype.kind not in "iu" or table.shape[:-1] != shape:
        wanted = f"({'instances, ' * is_batch}{shape[-1]}, any)"
        raise InputError(
            f"neighbours must be integers of shape {wanted}, not {table.dtype} of shape {table.shape}"
        )
    table = xp.ascontiguousarray(table)
    require_range("neighbours", table.reshape(math.prod(shape), table.shape[-1]), 0, shape[-1] - 1)
    first, last = (backend.asarray(np.asarray(own)[..., None, None]) for own in (depots, highest))
    own = xp.arange(shape[-1])[:, None]
    is_kept = (table != own) & (xp.minimum(table, own) >= first) & (xp.maximum(table, own) <= last)
    return (table * is_kept).astype(np.int16)


def route_ends(subject: Instance | Batch) -> Any:
    """(instances, 2 * types): where each type of vehicle starts, and where it ends or else -1."""
    if isinstance(subject, Batch) and (block := subject._block) is not None:
        starts = np.tile(np.arange(block.depots.max()), (len(subject), 1))
        ends = np.where(block.has(OPEN_ROUTES)[:, None], -1, starts)
        return np.stack([starts, ends], axis=2).reshape(len(subject), -1)
    each = [
        [node for one in own._rules.types for node in (one.depot, last_depot(one) if one.returns else -1)]
        for own in (subject if isinstance(subject, Batch) else [subject])
    ]
    width = max(map(len, each))
    return np.array([own + [0] * (width - len(own)) for own in each], np.int64)
