"""Our own binary formats: a NumPy .npz with a JSON header that names the format and its version."""

import io
import json
from typing import Any

import numpy as np

from ..errors import file_error
from .files import PathLike, atomic_write, read_bytes


def write_archive(
    path: PathLike, kind: str, version: int, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    text = json.dumps({"format": kind, "version": version, **header})
    with atomic_write(path) as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_arrays(path: PathLike, kind: str) -> dict[str, Any]:
    """Of any .npz. Nothing is unpickled."""
    data = read_bytes(path)
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except MemoryError:
        raise
    except Exception:  # damaged zip and array data each fail in several ways
        raise file_error(path, None, f"is not a {kind}, or is cut off or damaged") from None


def read_archive(path: PathLike, kind: str, newest: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays."""
    arrays = read_arrays(path, kind)
    try:
        header = json.loads(arrays.pop("header").tobytes())
        found, version = header["format"], int(header["version"])
    except (ArithmeticError, KeyError, RecursionError, TypeError, ValueError):
        raise file_error(path, None, f"is not a {kind}, or is cut off or damaged") from None
    if found != kind:
        raise file_error(path, None, f"is a {found}, not a {kind}")
    if version > newest:
        cause = f"has format version {version}, newer than this release reads ({newest}): upgrade gpu-cvrp"
        raise file_error(path, None, cause)
    return header, arrays
