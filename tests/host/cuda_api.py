"""Answers CuPy's calls to the CUDA runtime and driver from host memory, for two small GPUs.

CuPy makes all those calls through two Cython modules. Its other modules read their functions from capsules as they
are imported, so `answer_all` must come before `import cupy`.
"""

import ctypes
import re
import time
from collections import Counter

GPUS, MEMORY_BYTES = 2, 4 << 30
C_TYPES = {
    "int": ctypes.c_int,
    "unsigned int": ctypes.c_uint,
    "intptr_t": ctypes.c_ssize_t,
    "size_t": ctypes.c_size_t,
    "float": ctypes.c_float,
    "PyObject *": ctypes.py_object,
}
COMPUTE_CAPABILITY_MAJOR, DEVICE_MEMORY = 75, 2  # as CUDA numbers this attribute, and this type of memory

_libc = ctypes.CDLL(None)
_libc.aligned_alloc.restype = ctypes.c_void_p


class Machine:
    """The state behind the calls. `reset` starts a test's own count of what happens."""

    def __init__(self):
        self.owners, self.event_times, self.current = {}, {}, 0
        self.reset()

    def reset(self, multiprocessors=1):
        self.multiprocessors = multiprocessors
        self.launches, self.errors = [], []
        self.transfers, self.waits, self._is_idle = Counter(), 0, True

    @property
    def cupy_kernels(self):
        """Those of its own that CuPy has launched. It compiles each at its first use."""
        return {name for name in self.launches if name.startswith("cupy_")}

    def note_launch(self, name):
        self.launches.append(name)
        self._is_idle = False

    def wait(self, *arguments):
        """Counts only where the device had work."""
        self.waits, self._is_idle = self.waits + (not self._is_idle), True

    def allocate(self, size, flags=0):
        """Fresh memory holds rubbish."""
        address = _libc.aligned_alloc(ctypes.c_size_t(512), ctypes.c_size_t(-(-size // 512) * 512))
        ctypes.memset(address, 0x5B, size)
        self.owners[address] = size, self.current
        return address

    def release(self, address):
        self.owners.pop(address, None)
        _libc.free(ctypes.c_void_p(address))

    def owner(self, address):
        return next((gpu for start, (size, gpu) in self.owners.items() if 0 <= address - start < size), 0)

    def new_handle(self, *arguments):
        self.event_times[handle := len(self.event_times) + 16] = 0.0
        return handle

    def choose(self, gpu):
        self.current = gpu


def _answer(module, name, function, machine):
    """Replaces one of a Cython module's functions, for its Python and its Cython callers."""
    setattr(module, name, function)
    api, capsule = ctypes.pythonapi, module.__pyx_capi__[name]
    api.PyCapsule_GetName.restype, api.PyCapsule_GetName.argtypes = ctypes.c_char_p, [ctypes.py_object]
    api.PyCapsule_SetPointer.argtypes = ctypes.py_object, ctypes.c_void_p
    result, listed = re.fullmatch(r"(.+?) ?\((.*)\)", api.PyCapsule_GetName(capsule).decode()).groups()
    parameters = [] if listed == "void" else listed.split(", ")
    stated = sum("__pyx_skip" not in own and "__pyx_opt" not in own for own in parameters)
    kinds = [C_TYPES.get(own.removesuffix(" __pyx_skip_dispatch"), ctypes.c_void_p) for own in parameters]

    def call(*arguments):
        try:
            return function(*arguments[:stated])
        except BaseException as error:  # nothing can be raised through C, so the test raises it at its end
            machine.errors.append(error)
            return 0

    callback = ctypes.PYFUNCTYPE(C_TYPES.get(result, ctypes.py_object), *kinds)(call)
    api.Py_IncRef(ctypes.py_object(callback))  # CuPy still frees memory through it while Python shuts down
    api.PyCapsule_SetPointer(capsule, ctypes.cast(callback, ctypes.c_void_p))


def _runtime_answers(runtime, machine):
    def copy(target, source, size, kind, *stream):
        if kind == runtime.memcpyDeviceToHost:
            machine.transfers["to_host"] += size
            machine.wait()
        elif kind == runtime.memcpyHostToDevice:
            machine.transfers["to_device"] += size
        ctypes.memmove(target, source, size)

    def copy_between(target, to_gpu, source, from_gpu, size, *stream):
        ctypes.memmove(target, source, size)

    def fill(target, value, size, *stream):
        ctypes.memset(target, value, size)

    def attribute(key, gpu):
        return {
            runtime.cudaDevAttrMultiProcessorCount: machine.multiprocessors,
            runtime.cudaDevAttrMaxThreadsPerMultiProcessor: 1024,
            runtime.cudaDevAttrMaxSharedMemoryPerMultiprocessor: 164 * 1024,
            runtime.cudaDevAttrWarpSize: 32,
            runtime.cudaDevAttrMaxThreadsPerBlock: 1024,
            COMPUTE_CAPABILITY_MAJOR: 8,
        }.get(key, 0)

    properties = {"name": b"the host", "totalGlobalMem": MEMORY_BYTES, "warpSize": 32, "major": 8, "minor": 0}
    answers = {
        "malloc hostAlloc": machine.allocate,
        "free freeHost": machine.release,
        "memcpy memcpyAsync": copy,
        "memcpyPeer memcpyPeerAsync": copy_between,
        "memset memsetAsync": fill,
        "getDevice": lambda: machine.current,
        "setDevice": machine.choose,
        "getDeviceCount": lambda: GPUS,
        "memGetInfo": lambda: (MEMORY_BYTES, MEMORY_BYTES),
        "driverGetVersion runtimeGetVersion": lambda: 12090,
        "deviceGetAttribute": attribute,
        "getDeviceProperties": lambda gpu: {**properties, "multiProcessorCount": machine.multiprocessors},
        "pointerGetAttributes": lambda at: runtime.PointerAttributes(machine.owner(at), at, 0, DEVICE_MEMORY),
        "pointerGetMemoryType": lambda at: DEVICE_MEMORY,
        "eventCreate eventCreateWithFlags streamCreate streamCreateWithFlags": machine.new_handle,
        "streamCreateWithPriority": machine.new_handle,
        "eventRecord": lambda event, stream: machine.event_times.update({event: time.perf_counter()}),
        "eventElapsedTime": lambda start, end: 1000 * (machine.event_times[end] - machine.event_times[start]),
        "eventQuery streamQuery streamIsCapturing deviceCanAccessPeer": lambda *arguments: 0,
        "deviceSynchronize streamSynchronize eventSynchronize": machine.wait,
        "eventDestroy streamDestroy streamWaitEvent _ensure_context": lambda *arguments: None,
    }
    return {name: function for names, function in answers.items() for name in names.split()}


def answer_all(machine, launch):
    """A module's image is its number, and `launch(module, name, arguments, blocks, threads, shared_bytes)` runs."""
    from cupy_backends.cuda.api import driver, runtime

    functions = [None]

    def function_of(module, name):
        functions.append((module, name))
        return len(functions) - 1

    def launch_kernel(function, *shape_and_arguments):
        *grid, shared_bytes, _, arguments, _ = shape_and_arguments
        assert grid[1:3] == grid[4:] == [1, 1], "only grids of one dimension run here"
        machine.note_launch(functions[function][1])
        launch(*functions[function], ctypes.c_void_p(arguments), grid[0], grid[3], shared_bytes)

    for name, function in _runtime_answers(runtime, machine).items():
        _answer(runtime, name, function, machine)
    driver_answers = {
        "moduleLoadData": int,
        "moduleGetFunction": function_of,
        "launchKernel": launch_kernel,
        "ctxGetCurrent": lambda: 1,
        **dict.fromkeys(("moduleUnload", "funcSetAttribute"), lambda *arguments: None),
    }
    for name, function in driver_answers.items():
        _answer(driver, name, function, machine)
