"""Refuses what cannot fit, before any of it is allocated."""

from typing import Any, Protocol

from ..errors import InputError

SURELY_FITS = 1 << 26


class Device(Protocol):
    """A back end, as far as this needs one."""

    name: str

    def free_bytes(self) -> int: ...


class TooLargeError(InputError, MemoryError):
    """A request for more memory than is free."""


def size_text(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def require_memory(what: str, needed: int, backend: Device) -> None:
    if needed > SURELY_FITS and needed > (free := backend.free_bytes()):
        where = "the GPU" if backend.name == "cuda" else "this machine"
        raise TooLargeError(f"{what} needs about {size_text(needed)}, but {where} has {size_text(free)} free")


def compact(array: Any) -> Any:
    """Contiguous and aligned, as an operator needs it. It is copied only if need be."""
    return array if array.flags.c_contiguous and getattr(array.flags, "aligned", True) else array.copy()
