"""The samples on which a kernel proves itself the first time that it is compiled for a device.

samples.npz holds the inputs of each sample and a digest of what the twin makes of them, so a proof compiles no twin.
`python -m gpu_cvrp.diagnostics.proofs` writes it, and a test fails if it is stale.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import Problem, blank_problem
from ..table import OPERATORS

SAMPLES = Path(__file__).with_name("samples.npz")
INDEX = "index"  # the array of that file that holds all else, as JSON


class Sample(NamedTuple):
    problem: Problem
    inputs: Sequence[Any]
    rows: int
    digest: str  # of the twin's results


def digest_of(results: Iterable[Any]) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in results)).hexdigest()[:32]


def _restored(stored: Any, like: Any, arrays: Any) -> Any:
    """A record is stored as a list, and an array by its name."""
    if isinstance(stored, list):
        return type(like)(*(_restored(*pair, arrays) for pair in zip(stored, like, strict=True)))
    if isinstance(stored, str):
        (array := arrays[stored]).flags.writeable = like.flags.writeable
        return array
    return stored


@cache
def samples_of(operator: str) -> list[Sample]:
    kinds = [kind.empty for kind in OPERATORS[operator].inputs]
    with np.load(SAMPLES) as arrays:
        return [
            Sample(
                _restored(problem, blank_problem(), arrays),
                [_restored(*pair, arrays) for pair in zip(inputs, kinds, strict=True)],
                rows,
                digest,
            )
            for problem, inputs, rows, digest in json.loads(arrays[INDEX].tobytes())[operator]
        ]


@cache
def toolchain(cupy: Any, device: int) -> dict[str, str]:
    """All that the machine code of a source depends on."""
    runtime = cupy.cuda.runtime
    properties, driver = runtime.getDeviceProperties(device), runtime.driverGetVersion()
    found = {
        "gpu": f"{properties['name'].decode()}, sm_{properties['major']}{properties['minor']}",
        "cupy": cupy.__version__,
        "cuda driver": f"{driver // 1000}.{driver % 1000 // 10}",
    }
    with suppress(Exception):  # without NVRTC the compiling fails, with a better message than this would
        found["nvrtc"] = ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
    return found


def _record(cupy: Any, device: int, code: str) -> Path:
    """It lies in CuPy's cache of kernels, so that it goes when they do."""
    name = hashlib.sha256(repr((toolchain(cupy, device), code)).encode()).hexdigest()[:32]
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(folder, f"gpu-cvrp-{name}.proven")


def is_proven(cupy: Any, device: int, code: str) -> bool:
    return os.path.exists(_record(cupy, device, code))


def note_proven(cupy: Any, device: int, code: str) -> None:
    with suppress(OSError):  # then the next process proves it again
        (path := _record(cupy, device, code)).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
