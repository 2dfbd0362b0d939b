"""A stand-in for CuPy, for what the real one (real_cupy.py) cannot show.

It refuses kernel arguments of the wrong number or size and reductions over strided views, both of which CuPy accepts.
It runs the kernels traced, sanitized or counted, and carries the cycle model. Its array operations are NumPy's, and say
nothing about CuPy's.
"""

import ctypes
import operator
import time
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from types import SimpleNamespace
from unittest import mock

import numpy as np

from . import build

REDUCTIONS = "min", "max", "sum", "argmin", "argmax", "any", "all"
VIEWS = "reshape", "ravel", "view", "swapaxes"


def _unwrap(value):
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrap, value))
    return value._values if isinstance(value, DeviceArray) else value


class DeviceArray:
    __array_ufunc__ = __hash__ = None

    def __init__(self, values, cupy):
        self._values, self._cupy, self.device = np.asarray(values), cupy, cupy.cuda.Device()

    def __getattr__(self, name):
        found = (
            getattr(self._values, name) if not name.startswith("_") else object.__getattribute__(self, name)
        )
        assert self._values.flags.c_contiguous or name not in REDUCTIONS, (
            "CuPy reduces a strided view on one block"
        )
        return self._cupy.wrapped(found, is_launch=name not in VIEWS) if callable(found) else found

    def __array__(self, *args, **kwargs):
        raise TypeError("implicit conversion to a NumPy array")

    def __dlpack_device__(self):
        return 2, 0

    @property
    def data(self):
        start = self._values.ctypes.data
        return SimpleNamespace(
            ptr=start, copy_from_device_async=lambda source, size: ctypes.memmove(start, source.ptr, size)
        )

    def get(self):
        return self._values.copy()

    def __len__(self):
        return len(self._values)

    def __int__(self):
        return int(self._values.item())

    def __bool__(self):
        return bool(self._values.item())

    def __getitem__(self, key):
        return DeviceArray(self._values[_unwrap(key)], self._cupy)


def _method(function):
    return lambda self, *others: self._cupy.wrapped(function)(self, *others)


for _name in ["add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or"]:
    setattr(DeviceArray, f"__r{_name}__", _method(getattr(np.ndarray, f"__r{_name}__")))
    setattr(DeviceArray, f"__{_name}__", _method(getattr(operator, f"__{_name}__")))
for _name in ["eq", "ne", "lt", "le", "gt", "ge", "neg", "invert", "setitem"]:
    setattr(DeviceArray, f"__{_name}__", _method(getattr(operator, _name)))


class Device(nullcontext):
    id, compute_capability, mem_info = 0, "80", (1 << 32, 1 << 32)

    def __init__(self, attributes):
        super().__init__()
        self.attributes = attributes


class Event:
    def record(self):
        self.time = time.perf_counter()

    def synchronize(self):
        assert self.time


class StrictCupy:
    """The module, for a small device. `shared_bytes=0` sends all scratch to global memory."""

    __version__ = "stand-in"
    ndarray = DeviceArray

    def __init__(self, mode="plain", lane_order="shuffled", shared_bytes=164 * 1024, edit=None):
        self.mode, self.lane_order, self.edit = mode, lane_order, edit
        self.traced, self.operations, self.launches = 0, 0, []
        device = Device(
            {
                "MultiProcessorCount": 1,
                "MaxThreadsPerMultiProcessor": 1024,
                "MaxSharedMemoryPerMultiprocessor": shared_bytes,
            }
        )
        self.cuda = SimpleNamespace(
            Device=lambda: device,
            runtime=SimpleNamespace(getDeviceCount=lambda: 1),
            Event=Event,
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
            get_elapsed_time=lambda start, end: 1000 * (end.time - start.time),
        )

    def wrapped(self, function, is_launch=True):
        """NumPy's function, for device arrays. `operations` counts the calls that a device would have to serve."""

        def call(*args, **kwargs):
            self.operations += is_launch
            return DeviceArray(function(*_unwrap(args), **kwargs), self)

        return call

    def __getattr__(self, name):
        return (
            self.wrapped(getattr(np, name))
            if not name.startswith("_")
            else object.__getattribute__(self, name)
        )

    def empty(self, shape, dtype):
        """Fresh memory holds rubbish."""
        values = np.empty(shape, dtype)
        values.reshape(-1).view(np.uint8)[:] = 0x5B
        return DeviceArray(values, self)

    def asarray(self, array):
        return array if isinstance(array, DeviceArray) else self.wrapped(np.array)(array, order="C")

    def ascontiguousarray(self, array, dtype=None):
        is_copy = not array.flags.c_contiguous or dtype not in (None, array.dtype)
        return self.wrapped(np.ascontiguousarray, is_copy)(array, dtype)

    def asnumpy(self, array):
        self.operations += 1
        return np.array(_unwrap(array))

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def RawModule(self, *, code, options):
        assert options == ("--std=c++17", "--fmad=false", "--device-as-default-execution-space"), (
            "the options that g++ is set up to imitate"
        )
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
def installed(cupy=None, **settings):
    """Make `import cupy` give a stand-in. Its kernels count as proven, since the tests compare them more widely."""
    with ExitStack() as stack:
        with suppress(ImportError):  # the cycle model also runs commits that have no proofs
            from gpu_cvrp.engine.backends import cuda_proofs

            stack.enter_context(mock.patch.object(cuda_proofs, "is_proven", return_value=True))
        yield stack.enter_context(build.as_cupy(cupy or StrictCupy(**settings)))
