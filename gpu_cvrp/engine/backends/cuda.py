"""The CUDA back end: CuPy holds the arrays, compiles the kernels and launches them."""

import copy
import importlib
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...errors import BackendError
from ...model.arrays import address, host_array, is_on_device
from ...model.problem import LARGEST_TEAM, Problem, Stacked, in_memory, is_plain
from ...notices import announce_compilation, compiling_progress
from ..scratch import WARP
from ..table import OPERATORS
from . import HostCall
from .cuda_layout import Layout, Room, layout
from .cuda_source import OPTIONS, source

INSTALL_HINT = (
    'It needs an NVIDIA GPU and, in a checkout of gpu-cvrp: pip install ".[cuda12]" (".[cuda13]" for CUDA 13)'
)
OLDEST_ARCHITECTURE = 70
LAUNCH_EFFORT = (
    400_000_000  # CPU nanoseconds of work for a multiprocessor: Ctrl-C and watchdogs need it short
)
LAUNCH_MOVES = 1 << 26  # that a warp weighs on long routes before it leaves the rest to another launch
SCRATCH_SHARE = 0.4  # of the free memory, at most
CACHED_LOAD_SECONDS = 0.3  # a kernel that takes longer to load is being compiled

_PROBE = 'extern "C" __global__ void probe(int* out) { *out = 42; }'


def count_gpus() -> int:
    return int(importlib.import_module("cupy").cuda.runtime.getDeviceCount())


def why_unusable() -> str | None:
    """None if a kernel compiles and runs here."""
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:  # a broken installation raises all sorts
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        return "CuPy is not installed" if missing else f"CuPy does not import ({_one_line(error)})"
    try:
        if count_gpus() == 0:
            return "no NVIDIA GPU was found"
        architecture = int(cupy.cuda.Device().compute_capability)
        if architecture < OLDEST_ARCHITECTURE:
            return f"the GPU is sm_{architecture}, and the kernels need sm_{OLDEST_ARCHITECTURE} or later"
        out = cupy.zeros(1, np.int32)
        cupy.RawModule(code=_PROBE, options=OPTIONS).get_function("probe")((1,), (1,), (out,))
        return None if int(out.max()) == 42 else "a test kernel gave a wrong result"
    except Exception as error:  # the driver, the runtime and the compiler each have their own
        return f"no working NVIDIA GPU ({_one_line(error)})"


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


@cache
def _function(cupy: Any, device: int, operator: str, variant: tuple[bool, ...], name: str) -> Any:
    notice = threading.Timer(CACHED_LOAD_SECONDS, announce_compilation)
    notice.start()
    try:
        return cupy.RawModule(code=source(operator, *variant), options=OPTIONS).get_function(name)
    finally:
        notice.cancel()


def _struct(fields: list[tuple[type, Any]]) -> Any:
    """A host array of one element, which CuPy passes by value."""
    layout = np.dtype([(f"f{at}", kind) for at, (kind, _) in enumerate(fields)], align=True)
    return np.array([tuple(value for _, value in fields)], layout)


def _record(record: Any) -> Any:
    """A named tuple of device arrays and scalars as the C struct with the same fields."""
    fields: list[tuple[type, Any]] = []
    for name, value in record._asdict().items():
        if isinstance(value, bool | float):
            fields.append((np.bool_ if isinstance(value, bool) else np.float64, value))
        elif isinstance(value, int):
            fields.append((in_memory(name) if isinstance(record, Problem) else np.int32, value))
        else:
            fields.append((np.uint64, address(value)))
    return _struct(fields)


def _argument(value: Any) -> Any:
    if isinstance(value, int):
        return np.int64(value)
    if isinstance(value, tuple):
        return _record(value)
    start = address(value)
    return _struct([(np.uint64, start), (np.int64, value.shape[1])]) if value.ndim == 2 else value


class CudaBackend:
    name = "cuda"
    largest_team = LARGEST_TEAM
    compiles_array_operations = True

    def __init__(self, problem: Problem) -> None:
        self.xp: Any = importlib.import_module("cupy")
        self._device = self.xp.cuda.Device()
        self.between_chunks: Callable[[], None] = lambda: None
        limits = self._device.attributes
        self._multiprocessors = limits["MultiProcessorCount"]
        self._sm_threads = limits["MaxThreadsPerMultiProcessor"]
        self.workers = self._multiprocessors * OPERATORS["ruin_recreate"].kernel.warps
        arrays = {name: value for name, value in problem._asdict().items() if isinstance(value, np.ndarray)}
        if problem.symmetric:
            del arrays["transposed"]
        uploaded = {name: self.xp.asarray(array) for name, array in arrays.items()}
        self._problem = problem._replace(**{"transposed": uploaded["matrix"], **uploaded})
        self._problem_struct = _record(self._problem)
        self._stacked: Stacked | None = None
        self._most_scratch = int(SCRATCH_SHARE * self.free_bytes())
        architecture, tile_bytes = (
            int(self._device.compute_capability),
            self._most_scratch // (2 * self.workers),
        )
        self._room = Room(architecture, limits["MaxSharedMemoryPerMultiprocessor"], tile_bytes)

    def asarray(self, array: Any) -> Any:
        if isinstance(array, self.xp.ndarray):
            return self.xp.asarray(array)
        if is_on_device(array):
            return self.xp.asarray(self.xp.from_dlpack(array))
        on_host = host_array(array)
        if on_host.dtype.kind not in "biuf":
            return on_host  # CuPy cannot hold it, and the caller refuses it by its type
        return self.xp.asarray(on_host.astype(on_host.dtype.newbyteorder("="), copy=False))

    def to_host(self, array: Any) -> Any:
        return self.xp.asnumpy(array)

    def over(self, stacked: Stacked) -> "CudaBackend":
        other = copy.copy(self)
        other._stacked, other._problem, other._problem_struct = (
            stacked,
            stacked.widest,
            _record(stacked.widest),
        )
        return other

    def free_bytes(self) -> int:
        return int(self._device.mem_info[0] + self.xp.get_default_memory_pool().free_bytes())

    def seconds(self, work: Callable[[], object]) -> float:
        start, end = self.xp.cuda.Event(), self.xp.cuda.Event()
        start.record()
        work()
        end.record()
        end.synchronize()
        return float(self.xp.cuda.get_elapsed_time(start, end)) / 1000

    def _layout(self, operator: str, arguments: tuple[Any, ...]) -> Layout:
        return layout(OPERATORS[operator].kernel, self._problem, arguments, self._room)

    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[HostCall]) -> None:
        with compiling_progress(len(calls)) as advance:
            for operator, arguments in calls.items():
                self._kernel(operator, arguments)
                advance(1)
        for function, arguments in on_host:
            function(*arguments)

    def _kernel(self, operator: str, arguments: tuple[Any, ...]) -> Any:
        kernel, p = OPERATORS[operator].kernel, self._problem
        name = f"{operator}_{8 * arguments[0].dtype.itemsize}" if kernel.typed else operator
        plain = kernel.specialised and is_plain(p) and (p.dense or self._layout(operator, arguments).tiled)
        batch = self._stacked is not None and kernel.batched
        return _function(self.xp, self._device.id, operator, (plain, batch, p.curved), name)

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        if self.xp.cuda.Device().id != self._device.id:
            raise BackendError(f"this Evaluator lives on GPU {self._device.id}: make that the current device")
        if rows == 0:
            return
        block = self._layout(operator, arguments)
        blocks = min(-(-rows // block.rows), self._most_blocks(operator, block))
        wave = blocks * block.rows
        size = wave * max(1, self._multiprocessors * LAUNCH_EFFORT // (wave * max(effort, 1)))
        for first in range(0, rows, size):
            if first:
                self.xp.cuda.get_current_stream().synchronize()
            self.between_chunks()
            self._launch(operator, block, blocks, range(first, min(rows, first + size)), arguments)

    def _most_blocks(self, operator: str, block: Layout) -> int:
        """A grid that fills the device once; each block strides over the rows and reuses its scratch."""
        kernel = OPERATORS[operator].kernel
        resident = (kernel.warps if kernel.team else self._sm_threads // WARP) // block.warps
        affordable = self._most_scratch // max(1, block.global_bytes * block.warps)
        return max(1, min(self._multiprocessors * resident, affordable))

    def _scratch(self, block: Layout, blocks: int) -> tuple[int, Any]:
        """Global memory for as many of the blocks as still fit the device."""
        try:
            return blocks, self.xp.empty(blocks * block.warps * block.global_bytes, np.uint8)
        except MemoryError:
            if blocks == 1:
                raise
        return self._scratch(block, blocks // 2)

    def _launch(
        self, operator: str, block: Layout, blocks: int, rows: range, arguments: tuple[Any, ...]
    ) -> None:
        """A kernel that is `resumable` goes on from its own output for as long as it reports unfinished work."""
        (blocks, scratch), resumable = self._scratch(block, blocks), OPERATORS[operator].kernel.resumable
        memory = (address(scratch), block.shared_bytes, block.global_bytes, block.tiled)
        members = (address(self._stacked.members), self._stacked.rows_each) if self._stacked else (0, 0)
        while True:
            unfinished = self.xp.zeros(1, np.int32) if resumable else scratch
            fields = (rows.start, rows.stop, *memory, LAUNCH_MOVES, address(unfinished), *members)
            self._kernel(operator, arguments)(
                (blocks,),
                (WARP * block.warps,),
                (
                    self._problem_struct,
                    _struct([(np.int64, value) for value in fields]),
                    *map(_argument, arguments),
                ),
                shared_mem=block.shared_bytes * block.warps,
            )
            if not (resumable and int(unfinished[0])):
                return
            self.between_chunks()
            arguments = (arguments[-1], *arguments[1:])
