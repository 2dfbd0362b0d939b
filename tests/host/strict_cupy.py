"""A stand-in for the CuPy calls that the package makes, stricter than CuPy itself.

It refuses host arrays among device arrays, implicit conversion, and kernel arguments of the wrong number
or size. It fills fresh memory with rubbish, and counts every transfer and every array operation.
"""

import operator
import sys
import time
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from . import build

ARITHMETIC = ("maximum", "abs", "floor", "rint", "sqrt", "log10", "sort", "take_along_axis")


def _unwrap(value):
    if isinstance(value, DeviceArray):
        return value._values
    if isinstance(value, np.ndarray):
        raise TypeError("a host array among device arrays")
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrap, value))
    return value


def _device_keys(key):
    return [part for part in (key if isinstance(key, tuple) else (key,)) if isinstance(part, DeviceArray)]


class DeviceArray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, values, device):
        self._values, self._device = np.asarray(values), device

    def _wrap(self, values, operation=None, *operands):
        if operation:
            self._device.note(operation, self, *operands)
        return DeviceArray(values, self._device)

    def __array__(self, *args, **kwargs):
        raise TypeError("implicit conversion to a NumPy array")

    def __iter__(self):
        raise TypeError("iterating over a device array")

    def __dlpack_device__(self):
        return 2, 0

    def __len__(self):
        return len(self._values)

    def __getattr__(self, name):
        if name in ("shape", "dtype", "ndim", "size", "nbytes", "flags"):
            return getattr(self._values, name)
        if name in (
            "min",
            "max",
            "sum",
            "cumsum",
            "argmin",
            "argmax",
            "any",
            "all",
            "reshape",
            "astype",
            "copy",
            "view",
            "swapaxes",
        ):
            method = getattr(self._values, name)
            is_reduction = name not in ("reshape", "astype", "copy", "view", "swapaxes")
            assert self.flags.c_contiguous or not is_reduction, "CuPy reduces a strided view on one block"
            return lambda *args, **kwargs: self._wrap(
                method(*args, **kwargs), name not in ("reshape", "view", "swapaxes") and name, *args
            )
        raise AttributeError(name)

    @property
    def data(self):
        return SimpleNamespace(ptr=self._values.ctypes.data)

    def get(self):
        self._device.transfers["to_host"] += self.nbytes
        return self._values.copy()

    def __int__(self):
        return int(self.get().item())

    def __float__(self):
        return float(self.get().item())

    def __bool__(self):
        return bool(self.get().item())

    def __getitem__(self, key):
        return self._wrap(self._values[_unwrap(key)], _device_keys(key) and "take", *_device_keys(key))

    def __setitem__(self, key, value):
        self._device.note("put", self, *_device_keys(key), value)
        self._values[_unwrap(key)] = _unwrap(value)

    def __neg__(self):
        return self._wrap(-self._values, "neg")

    def __invert__(self):
        return self._wrap(~self._values, "invert")


def _binary(function, reflected):
    def apply(self, other):
        pair = (self._values, _unwrap(other))
        return self._wrap(function(*(pair[::-1] if reflected else pair)), function.__name__, other)

    return apply


for _name in ["add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or", "lshift", "rshift"]:
    setattr(DeviceArray, f"__{_name}__", _binary(getattr(operator, f"__{_name}__"), False))
    setattr(DeviceArray, f"__r{_name}__", _binary(getattr(operator, f"__{_name}__"), True))
for _name in ["eq", "ne", "lt", "le", "gt", "ge"]:
    setattr(DeviceArray, f"__{_name}__", _binary(getattr(operator, _name), False))


class Event:
    def record(self):
        self.time = time.perf_counter()

    def synchronize(self):
        assert self.time


class StrictCupy:
    """The module, for a small device. `shared_bytes=0` sends all scratch to global memory."""

    __version__ = "stand-in"
    ndarray = DeviceArray

    def __init__(
        self, mode="plain", lane_order="shuffled", shared_bytes=164 * 1024, edit=None, most_bytes=1 << 32
    ):
        self.mode, self.lane_order, self.edit, self.most_bytes = mode, lane_order, edit, most_bytes
        self.transfers, self.traced, self.launches = Counter(), 0, []
        self.operations = Counter()
        limits = {
            "MultiProcessorCount": 1,
            "MaxThreadsPerMultiProcessor": 1024,
            "MaxSharedMemoryPerMultiprocessor": shared_bytes,
        }
        device = SimpleNamespace(
            id=0, compute_capability="80", attributes=limits, mem_info=(1 << 32, 1 << 32)
        )
        runtime = SimpleNamespace(
            getDeviceCount=lambda: 1,
            getDeviceProperties=lambda index: {
                "name": b"host runner",
                "totalGlobalMem": 1 << 32,
                "major": 8,
                "minor": 0,
            },
            driverGetVersion=lambda: 12090,
        )
        self.cuda = SimpleNamespace(
            Device=lambda: device,
            runtime=runtime,
            Event=Event,
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
            get_elapsed_time=lambda start, end: 1000 * (end.time - start.time),
        )

    def __getattr__(self, name):
        names = ("zeros", "ones", "full", "arange", "where", "concatenate", "minimum", "ascontiguousarray")
        if name not in (*names, "flatnonzero", "repeat", "searchsorted", "array_equal", *ARITHMETIC):
            raise AttributeError(name)

        def call(*args, **kwargs):
            result = self._allocated(getattr(np, name)(*_unwrap(args), **kwargs))
            self.note(name, result, *args)
            return result

        return call

    def note(self, operation, *operands):
        """CuPy compiles a kernel of its own for each operation and each mix of types."""
        self.operations[operation, *(x.dtype.name for x in operands if isinstance(x, DeviceArray))] += 1

    def _allocated(self, values):
        if np.asarray(values).nbytes > self.most_bytes:
            raise MemoryError(f"out of memory allocating {values.nbytes} bytes")
        return DeviceArray(values, self)

    def empty(self, shape, dtype):
        values = np.empty(shape, dtype)
        values.reshape(-1).view(np.uint8)[:] = 0x5B
        return self._allocated(values)

    def argsort(self, array, kind, axis=-1):
        assert kind == "stable", "NumPy's default sort would break ties differently"
        self.note("argsort", array)
        return DeviceArray(np.argsort(_unwrap(array), axis, kind), self)

    def asarray(self, array):
        if isinstance(array, DeviceArray):
            return array
        self.transfers["to_device"] += array.nbytes
        return self._allocated(np.array(array))

    def asnumpy(self, array):
        return array.get() if isinstance(array, DeviceArray) else np.asarray(array)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, total_bytes=lambda: 0, free_all_blocks=lambda: None)

    def RawModule(self, *, code, options):
        assert options == ("--std=c++17", "--fmad=false"), "the options that g++ is set up to imitate"
        lib = build.library(self.edit(code) if self.edit else code, self.mode)
        return SimpleNamespace(get_function=lambda name: self._kernel(lib, name))

    def _kernel(self, lib, name):
        expected = build.parameters(lib, name)

        def call(grid, block, arguments, shared_mem=0):
            assert grid[0] >= 1 and 1 <= block[0] <= 512 and 0 <= shared_mem <= 48 * 1024
            values, found = zip(*map(as_argument, arguments), strict=True)
            assert list(found) == expected, f"{name} takes {expected}, not {found}"
            self.launches.append(SimpleNamespace(name=name, shared_bytes=shared_mem, arguments=len(values)))
            self.traced += build.launch(lib, name, grid[0], block[0], values, shared_mem, self.lane_order)

        return call


def as_argument(value):
    """The bytes that CuPy would pass, and (their size, the size of the pointee or 0)."""
    if isinstance(value, DeviceArray):
        assert value.flags.c_contiguous, "a view loses its strides"
        return np.uint64(value.data.ptr).tobytes(), (8, value.dtype.itemsize)
    is_struct = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names
    assert is_struct or isinstance(value, np.generic), f"{type(value)} is no kernel argument"
    return value.tobytes(), (value.nbytes, 0)


@contextmanager
def installed(**settings):
    """Make `import cupy` give a stand-in."""
    before = sys.modules.get("cupy")
    sys.modules["cupy"] = cupy = StrictCupy(**settings)
    try:
        yield cupy
    finally:
        del sys.modules["cupy"]
        if before is not None:
            sys.modules["cupy"] = before
