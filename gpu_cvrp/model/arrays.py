"""Arrays of any library: on the host, or where they are."""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError

DLPACK_ON_HOST = (1, 3, 11)  # plain memory, and memory that is pinned for CUDA or for ROCm
DLPACK_ON_CUDA = (2, 13)  # a GPU's own memory, and managed memory
DLPACK_ERRORS = BufferError, RuntimeError, TypeError, ValueError
CACHED_VALUES = 1 << 16  # so many stay within a CPU's cache


def _memory_of(array: Any) -> int:
    """As DLPack numbers its kinds. A PyTorch tensor on the host says so much sooner by `is_cpu`."""
    if getattr(array, "is_cpu", False) or not hasattr(array, "__dlpack_device__"):
        return DLPACK_ON_HOST[0]
    return int(array.__dlpack_device__()[0])


def is_on_device(array: Any) -> bool:
    return _memory_of(array) not in DLPACK_ON_HOST


def is_half(array: Any) -> bool:
    """Whether it is of float16 or bfloat16, in any library."""
    dtype = getattr(array, "dtype", None)
    return getattr(dtype, "itemsize", None) == 2 and "float16" in str(dtype)


def is_on_cuda(array: Any) -> bool:
    return _memory_of(array) in DLPACK_ON_CUDA


def _readable(array: Any) -> Any:
    """Without a gradient, and with bfloat16, which NumPy lacks, as float32."""
    array = array.detach() if getattr(array, "requires_grad", False) else array
    if is_half(array) and "bfloat16" in str(array.dtype):
        return array.float() if hasattr(array, "float") else array.astype(np.float32)
    return array


def _unreadable(array: Any, error: Exception) -> InputError:
    where = " on a device" * is_on_device(array)
    return InputError(
        f"a tensor of {getattr(array, 'dtype', 'this kind')}{where} cannot be read ({error}): "
        "pass a dense one of integers or float32, or a NumPy array"
    )


def host_array(array: Any) -> Any:
    """A NumPy array from nested lists, a CuPy array or a DLPack tensor."""
    if type(array) is np.ndarray and array.dtype.kind != "V":
        return array
    array = _readable(array)
    if isinstance(array, np.ndarray) or not (hasattr(array, "__dlpack__") or is_on_device(array)):
        try:
            return np.asarray(array)
        except ValueError:
            raise InputError("the rows differ in length: pad them with 0, or use to_plans") from None
    try:
        if not is_on_device(array):
            return array.numpy() if hasattr(array, "is_cpu") else np.from_dlpack(array)
        if hasattr(array, "cpu"):  # up to version 2.8, PyTorch cannot be asked for a copy through DLPack
            return host_array(array.cpu())
        return array.get() if hasattr(array, "get") else np.from_dlpack(array, device="cpu")
    except DLPACK_ERRORS as error:
        raise _unreadable(array, error) from None


def library_of(array: Any) -> Any:
    """NumPy or CuPy, for an array of one of them."""
    return np if isinstance(array, np.ndarray) else importlib.import_module("cupy")


def cupy_view(array: Any) -> Any | None:
    """A CuPy array over a tensor's own memory. None if it is not on an NVIDIA GPU, or if CuPy is not installed."""
    if not is_on_cuda(array):
        return None
    try:
        cupy = importlib.import_module("cupy")
    except ImportError:
        return None
    if isinstance(array, cupy.ndarray):
        return array
    try:
        with cupy.cuda.Device(array.__dlpack_device__()[1]):  # a tensor is handed over only on its own GPU
            return cupy.from_dlpack(array)
    except DLPACK_ERRORS as error:
        raise _unreadable(array, error) from None


def own_array(array: Any) -> Any:
    """A NumPy array, or for a tensor on any NVIDIA GPU a CuPy array on the current one. It copies only if need be."""
    if not is_on_cuda(array) or (view := cupy_view(_readable(array))) is None:
        return host_array(array)
    cupy = library_of(view)
    if view.device.id == cupy.cuda.Device().id:
        return view
    with view.device:
        view = cupy.ascontiguousarray(view).reshape(view.shape)
        view.device.synchronize()  # the two GPUs' streams do not wait for each other
    copy = cupy.asarray(view)
    copy.device.synchronize()
    return copy


def write_rows(out: Any, first: int, rows: Any) -> None:
    """Into the caller's array of any library, on any device. `rows` is a NumPy or CuPy array."""
    span = slice(first, first + len(rows))
    try:
        if (view := cupy_view(out)) is not None:
            with view.device:
                view[span] = library_of(view).asarray(own_array(rows))
                view.device.synchronize()  # its owner may read it on another stream
        else:
            out[span] = out.new_tensor(host_array(rows)) if hasattr(out, "new_tensor") else host_array(rows)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"out cannot be written ({error}): pass a writable array of integers") from None


def address(array: Any) -> int:
    """Of a contiguous array's data."""
    if not array.flags.c_contiguous:
        raise ValueError("an operator would lose this view's strides")
    return int(array.ctypes.data if isinstance(array, np.ndarray) else array.data.ptr)


def blocks(rows: int, values_each: int) -> Iterator[slice]:
    """Ranges of rows that suit array operations with many intermediate results."""
    size = max(1, CACHED_VALUES // max(1, values_each))
    return (slice(first, min(rows, first + size)) for first in range(0, rows, size))
