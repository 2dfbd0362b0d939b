"""Back ends run operators on arrays that live on one device."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from ...errors import BackendError, InputError

if TYPE_CHECKING:  # --help needs this module, and must not import NumPy
    from ...model.problem import Problem, Stacked

Array = Any  # a NumPy or CuPy array
HostCall = tuple[Any, tuple[Any, ...]]  # a Numba function, and arguments that give it no work

BACKENDS = ("auto", "cuda", "cpu")


class Backend(Protocol):
    name: str
    xp: Any  # numpy or cupy
    workers: int  # how many steps it works on at once
    largest_team: int  # how many of them can share a row: 1 on a CPU, whose threads take whole rows
    compiles_array_operations: bool  # whether `xp` does so, at the first use of each
    between_chunks: Callable[[], None]  # may raise, to abandon a long call

    def asarray(self, array: Any) -> Array:
        """Any array or DLPack tensor, on this device."""

    def to_host(self, array: Array) -> Array: ...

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
        from .cuda import INSTALL_HINT, CudaBackend, why_unusable

        reason = why_unusable()
        if reason is None:
            return CudaBackend(problem), None
        if name == "cuda":
            raise BackendError(f"the CUDA back end cannot run: {reason}. {INSTALL_HINT}")
    from .cpu import CpuBackend

    return CpuBackend(problem, threads), reason
