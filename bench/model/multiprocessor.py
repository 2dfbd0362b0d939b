"""One modelled multiprocessor, behind the tests' stand-in for CuPy, so that the real back end launches on it."""

import ctypes
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from host.build import built
from host.strict_cupy import StrictCupy, as_argument, installed

from .devices import FIGURES, REGISTERS, Device, figure
from .sass import SECOND_BANK, Code, ModelError, machine_code

HERE = Path(__file__).parent

FIRST_PARAMETER = 0x160
WAITS = (
    "scheduler",
    "arithmetic",
    "shared memory",
    "global memory",
    "other lanes",
    "instructions",
    "block barrier",
)


class Run(NamedTuple):
    name: str
    cycles: int
    warps: int  # that were resident at once
    code: Code
    profile: Any  # for each instruction: how often it issued, and then the cycles of each of WAITS


@cache
def _library() -> Any:
    flags = [
        "-std=c++17",
        "-O3",
        "-march=native",
        "-frounding-math",
        "-ffp-contract=off",
        "-fno-strict-aliasing",
    ]
    sources = "".join(path.read_text() for path in sorted(HERE.glob("*pp")))
    library = ctypes.CDLL(
        built(".so", [*flags, "-shared", "-fPIC", str(HERE / "multiprocessor.cpp")], sources)
    )
    library.run.restype = ctypes.c_int64
    return library


def resident_blocks(device: Device, registers: int, threads: int, shared_bytes: int) -> int:
    warps_by_registers = REGISTERS // 4 // (-(-registers // 8) * 8 * 32) * 4
    block_bytes = max(1, -(-shared_bytes // 256) * 256 + device.reserved_bytes)
    by_warps = min(warps_by_registers, device.threads // 32) // -(-threads // 32)
    return min(device.blocks, by_warps, 1024 * device.shared_kb[-1] // block_bytes)


def run(
    device: Device,
    name: str,
    code: Code,
    shape: tuple[int, int, int],
    parameters: bytes,
    common: Iterable[Any],
) -> Run:
    """`shape` is the launch's blocks, threads and shared bytes. All multiprocessors read the `common` arrays."""
    blocks, threads, shared_bytes = shape
    resident = resident_blocks(device, code.registers, threads, shared_bytes)
    if not resident:
        raise ModelError(f"a block of {name} does not fit a multiprocessor of the {device.name}")
    needed_kb = resident * (shared_bytes + device.reserved_bytes) / 1024
    carved_out = next(size for size in device.shared_kb if size >= needed_kb)
    l1_kb = min(device.most_l1_kb, device.cache_kb - carved_out)
    parameters = parameters.ljust(SECOND_BANK - FIRST_PARAMETER, b"\0") + code.constants
    grid = np.array([*shape, resident, l1_kb, len(parameters), device.multiprocessors], np.int64)
    timing = np.array([figure(device, entry) for entry in FIGURES], np.int64)
    ranges = [end for array in common for end in (array.ctypes.data, array.ctypes.data + array.nbytes)]
    profile, failure = np.zeros((len(code.text), 1 + len(WAITS)), np.int64), ctypes.create_string_buffer(200)
    arrays = (array.ctypes for array in (grid, timing, np.array([*ranges, 0], np.uint64), profile))
    cycles = _library().run(code.table.ctypes, parameters, *arrays, failure, ctypes.c_int64(len(failure)))
    if cycles < 0:
        raise ModelError(f"{name}: {failure.value.decode()}, at {code.text[-1 - cycles]}")
    return Run(name, cycles, min(blocks, resident) * threads // 32, code, profile)


def shares(code: Code, profile: Any) -> Counter[str]:
    """Of the warps' time, for each function with all that it calls."""
    waits = profile[:, 1:].sum(axis=1)
    found: Counter[str] = Counter()
    for callers, share in zip(code.callers, waits / waits.sum(), strict=True):
        found.update(dict.fromkeys(callers, share))
    return found


class ModelCupy(StrictCupy):
    """Every launch runs on one multiprocessor, and is added to `runs`."""

    def __init__(self, device: Device, multiprocessors: int = 1) -> None:
        super().__init__()
        self.device = device
        self.runs: list[Run] = []
        self._uploaded: WeakValueDictionary[int, Any] = WeakValueDictionary()
        self.cuda.Device().compute_capability = str(device.architecture)
        self.cuda.Device().mem_info = (device.memory_gb << 30,) * 2
        self.cuda.Device().attributes.update(
            MultiProcessorCount=multiprocessors,
            MaxThreadsPerMultiProcessor=device.threads,
            MaxSharedMemoryPerMultiprocessor=1024 * device.shared_kb[-1],
        )

    def installed(self) -> Any:
        """A block in which `import cupy` gives this."""
        return installed(self)

    def asarray(self, array: Any) -> Any:
        """What the host uploads, such as an instance, counts as common to all multiprocessors."""
        on_device = super().asarray(array)
        if on_device is not array and array.size:
            self._uploaded[id(on_device._values)] = on_device._values
        return on_device

    def RawModule(self, *, code: str, options: Any) -> Any:
        return SimpleNamespace(get_function=lambda name: self._launcher(code, name))

    def _launcher(self, source: str, name: str) -> Callable[..., None]:
        code = machine_code(source, self.device.architecture)[name]

        def launch(grid: Any, block: Any, arguments: Any, shared_mem: int = 0) -> None:
            parameters = b"".join(as_argument(value)[0] for value in arguments)
            self.runs.append(
                run(
                    self.device,
                    name,
                    code,
                    (grid[0], block[0], shared_mem),
                    parameters,
                    self._uploaded.values(),
                )
            )

        return launch
