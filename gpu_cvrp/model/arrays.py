"""Arrays of any library, on the host."""

from typing import Any

import numpy as np

from ..errors import InputError

DLPACK_ON_HOST = (1, 3, 11)  # plain memory, and memory that is pinned for CUDA or for ROCm


def is_on_device(array: Any) -> bool:
    return hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] not in DLPACK_ON_HOST


def host_array(array: Any) -> Any:
    """A NumPy array from nested lists, a CuPy array or a DLPack tensor."""
    if isinstance(array, np.ndarray):
        return np.asarray(array)
    if is_on_device(array):
        return array.get() if hasattr(array, "get") else np.from_dlpack(array, device="cpu")
    if hasattr(array, "__dlpack__"):
        return np.from_dlpack(array)
    try:
        return np.asarray(array)
    except ValueError:
        raise InputError("the rows differ in length: pad them with 0, or use to_plans") from None
