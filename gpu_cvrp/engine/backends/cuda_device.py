"""Whether the current GPU can be used, and the kernels that have been compiled for it."""

import importlib
import threading
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...model.records.rule_table import EVERY_SWITCH
from ...notices import announce_compilation
from ...stopwatch import untimed
from ..table import OPERATORS
from . import cuda_proofs
from .cuda_source import OPTIONS, source

INSTALL_HINT = (
    'It needs an NVIDIA GPU and, in a checkout of gpu-cvrp: pip install ".[cuda12]" (".[cuda13]" for CUDA 13)'
)
OLDEST_ARCHITECTURE = 70
CACHED_LOAD_SECONDS = 0.3  # a kernel that takes longer to load is being compiled

_PROBE = 'extern "C" __global__ void probe(int* out) { *out = 42; }'


class Variant(NamedTuple):
    """One compilation of an operator, and its entry point."""

    operator: str
    name: str
    plain: bool
    batch: bool
    curved: bool
    switches: int = 0  # of a rich operator

    @property
    def source(self) -> str:
        return source(self.operator, self.plain, self.batch, self.curved, self.switches)

    def can_run(self, wanted: "Variant") -> bool:
        """Whether it is right for an instance that would get `wanted`. Any can run as a batch."""
        return self.name == wanted.name and self.plain <= wanted.plain and self.curved >= wanted.curved

    def __str__(self) -> str:
        marks = [name for name in ("plain", "batch", "curved") if getattr(self, name)]
        marks += [f"switches {self.switches}"] * OPERATORS[self.operator].rich
        return f"{self.name} ({', '.join(marks)})" if marks else self.name


def variants() -> Iterator[Variant]:
    """All that the back end may ask for, but of a rich operator only those that have every rule."""
    for operator, entry in OPERATORS.items():
        kernel = entry.kernel
        names = [f"{operator}_{bits}" for bits in (16, 32, 64)] if kernel.typed else [operator]
        has = kernel.specialised, kernel.batched, not kernel.standalone
        for plain, batch, curved in product(*(sorted({False, own}) for own in has)):
            yield from (
                Variant(operator, name, plain, batch, curved, EVERY_SWITCH * entry.rich) for name in names
            )


class Gpu:
    """What this process knows of one GPU."""

    def __init__(self, cupy: Any, number: int) -> None:
        self._cupy, self._number, device = cupy, number, cupy.cuda.Device()
        self.limits, self.architecture = device.attributes, int(device.compute_capability)
        self._kernels: dict[Variant, Any] = {}
        self.wrong: dict[Variant, str] = {}  # those that failed their proof, with the words for it
        self._runs_kernels = False

    @untimed()
    def runs_kernels(self) -> bool:
        if not self._runs_kernels:
            probe, out = self._compiled(_PROBE, "probe"), self._cupy.zeros(1, np.int32)

            def works() -> bool:
                probe((1,), (1,), (out,))
                return bool(out.get()[0] == 42)

            self._runs_kernels = self._passes(_PROBE, works)
        return self._runs_kernels

    def kernel(self, variant: Variant, agrees: Callable[[Any], bool]) -> Any | None:
        """None if it is wrong. `agrees` runs a compiled kernel on its samples."""
        if variant not in self._kernels and variant not in self.wrong:
            with untimed():
                function = self.compiled(variant)
                if self._passes(f"{variant.name}\n{variant.source}", lambda: agrees(function)):
                    self._kernels[variant] = function
                else:
                    versions = cuda_proofs.toolchain(self._cupy, self._number)
                    self.wrong[variant] = (
                        f"the kernel {variant} gave a wrong result on its sample "
                        f"({'; '.join(map(' '.join, versions.items()))}). "
                        "Please report it, with the file that `gpu-cvrp verify --report FILE` writes"
                    )
        return self._kernels.get(variant)

    def compiled(self, variant: Variant) -> Any:
        """Whether it is right or not."""
        return self._compiled(variant.source, variant.name)

    def _passes(self, code: str, proof: Callable[[], bool]) -> bool:
        if cuda_proofs.is_proven(self._cupy, self._number, code):
            return True
        if passes := proof():
            cuda_proofs.note_proven(self._cupy, self._number, code)
        return passes

    def _compiled(self, code: str, name: str) -> Any:
        notice = threading.Timer(CACHED_LOAD_SECONDS, announce_compilation)
        notice.start()
        try:
            return self._cupy.RawModule(code=code, options=OPTIONS).get_function(name)
        finally:
            notice.cancel()


@cache
def _keep_compiling_untimed(cupy: Any) -> None:
    """CuPy compiles each array operation at its first use, for each mix of types, and has no hook for that."""
    compiler: Any = getattr(cupy.cuda, "compiler", None)
    if hasattr(compiler, "_compile_module_with_cache"):
        compiler._compile_module_with_cache = untimed()(compiler._compile_module_with_cache)


@cache
def _gpu(cupy: Any, number: int) -> Gpu:
    _keep_compiling_untimed(cupy)
    return Gpu(cupy, number)


def current_gpu() -> Gpu:
    cupy = importlib.import_module("cupy")
    return _gpu(cupy, cupy.cuda.Device().id)


def count_gpus() -> int:
    return int(importlib.import_module("cupy").cuda.runtime.getDeviceCount())


@untimed()
def why_unusable() -> str | None:
    """None if a kernel compiles and runs here."""
    try:
        importlib.import_module("cupy")
    except Exception as error:  # a broken installation raises all sorts
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        return "CuPy is not installed" if missing else f"CuPy does not import ({one_line(error)})"
    try:
        if count_gpus() == 0:
            return "no NVIDIA GPU was found"
        if (gpu := current_gpu()).architecture < OLDEST_ARCHITECTURE:
            return f"the GPU is sm_{gpu.architecture}, and the kernels need sm_{OLDEST_ARCHITECTURE} or later"
        return None if gpu.runs_kernels() else "a test kernel gave a wrong result"
    except Exception as error:  # the driver, the runtime and the compiler each have their own
        return f"no working NVIDIA GPU ({one_line(error)})"


def why_distrusted() -> str | None:
    """None unless a kernel has failed its proof on the current GPU."""
    return next(iter(current_gpu().wrong.values()), None)


def one_line(error: Exception, most: int = 200) -> str:
    return " ".join(str(error).split())[:most] or type(error).__name__
