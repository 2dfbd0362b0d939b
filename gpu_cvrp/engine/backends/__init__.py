"""Back ends run operators on arrays that live on one device."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ...errors import BackendError, InputError, warn

if TYPE_CHECKING:  # --help needs this module, and must not import NumPy
    from ...model.records.problem import Problem, Stacked

Array = Any  # a NumPy or CuPy array
HostCall = tuple[Any, tuple[Any, ...]]  # a Numba function, and arguments that give it no work

BACKENDS = ("auto", "cuda", "cpu")


T = TypeVar("T")


class WrongKernelError(BackendError):
    """A kernel has failed its proof. From then on "auto" does not choose its GPU."""


class Backend(Protocol):
    name: str
    xp: Any  # numpy or cupy
    workers: int  # how many steps it works on at once
    largest_team: int  # how many of them can share a row: 1 on a CPU, whose threads take whole rows
    between_chunks: Callable[[], None]  # may raise, to abandon a long call

    def asarray(self, array: Any) -> Array:
        """Any array or DLPack tensor, on this device."""

    def holds(self, array: Array) -> bool:
        """Whether a NumPy or CuPy array is on this device."""

    def to_host(self, array: Array) -> Array: ...

    def copy(self, array: Array) -> Array:
        """Of a contiguous array."""

    def over(self, stacked: Stacked) -> Backend:
        """The same device, for rows that belong to several instances."""

    def free_bytes(self) -> int: ...

    def seconds(self, work: Callable[[], object]) -> float:
        """How long `work` keeps the device busy."""

    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[HostCall]) -> None:
        """Get operators ready for arguments of these types, and with them the functions in `on_host`."""

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        """Run an operator on rows 0..rows-1. `effort` is roughly a row's nanoseconds on one CPU core."""


def open_backend(name: str, problem: Problem, threads: int | None) -> tuple[Backend, str | None]:
    """The back end, and if "auto" fell back to the CPU, why."""
    if name not in BACKENDS:
        raise InputError(f"backend must be one of {', '.join(BACKENDS)}, not {name!r}")
    reason = None
    if name != "cpu":
        from .cuda import CudaBackend
        from .cuda_device import INSTALL_HINT, why_distrusted, why_unusable

        reason = why_unusable() or (why_distrusted() if name == "auto" else None)
        if reason is None:
            return CudaBackend(problem), None
        if name == "cuda":
            raise BackendError(f"the CUDA back end cannot run: {reason}. {INSTALL_HINT}")
    from .cpu import CpuBackend

    return CpuBackend(problem, threads), reason


def or_on_cpu(name: str, work: Callable[[], T], again: Callable[[], T] | None = None) -> T:
    """Does `work`. If a kernel fails its proof and the back end's name is "auto", warns and does it again."""
    try:
        return work()
    except WrongKernelError as error:
        if name != "auto":
            raise
        warn(f"the CPU takes over, because {error}")
    return (again or work)()
