"""Arrays of any library: on the host, or where they are."""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError

DLPACK_ON_HOST = (1, 3, 11)  # plain memory, and memory that is pinned for CUDA or for ROCm
HOST_BLOCK, DEVICE_BLOCK = 1 << 16, 1 << 23  # values: within a CPU's cache, and enough to fill a GPU


def is_on_device(array: Any) -> bool:
    return hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] not in DLPACK_ON_HOST


def host_array(array: Any) -> Any:
    """A NumPy array from nested lists, a CuPy array or a DLPack tensor."""
    if isinstance(array, np.ndarray):
        return np.asarray(array)
    array = _detached(array)
    if is_on_device(array):
        return array.get() if hasattr(array, "get") else np.from_dlpack(array, device="cpu")
    if hasattr(array, "__dlpack__"):
        try:
            return np.from_dlpack(array)
        except (BufferError, RuntimeError) as error:
            raise InputError(
                f"a tensor of {getattr(array, 'dtype', 'this kind')} cannot be read: {error}"
            ) from None
    try:
        return np.asarray(array)
    except ValueError:
        raise InputError("the rows differ in length: pad them with 0, or use to_plans") from None


def _detached(array: Any) -> Any:
    return array.detach() if getattr(array, "requires_grad", False) else array


def library_of(array: Any) -> Any:
    """NumPy or CuPy."""
    return importlib.import_module("cupy") if is_on_device(array) else np


def own_array(array: Any) -> Any:
    """A NumPy or CuPy array on the device that holds the data, without a copy where that can be."""
    if not is_on_device(array):
        return host_array(array)
    try:
        cupy = library_of(array)
    except ImportError:
        return host_array(array)
    return array if isinstance(array, cupy.ndarray) else cupy.from_dlpack(_detached(array))


def address(array: Any) -> int:
    """Of a contiguous array's data."""
    if not array.flags.c_contiguous:
        raise ValueError("an operator would lose this view's strides")
    return int(array.ctypes.data if isinstance(array, np.ndarray) else array.data.ptr)


def blocks(xp: Any, rows: int, values_each: int) -> Iterator[slice]:
    """Ranges of rows that suit array operations with many intermediate results."""
    size = max(1, (HOST_BLOCK if xp is np else DEVICE_BLOCK) // max(1, values_each))
    return (slice(first, min(rows, first + size)) for first in range(0, rows, size))
