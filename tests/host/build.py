"""Compiles CUDA source with g++ and launches it through ctypes, checking what CuPy does not."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = Path(tempfile.gettempdir()) / f"gpu-cvrp-host-runner-{os.getuid() if os.name == 'posix' else 0}"
COMMON = ["-std=c++17", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing", "-Wno-unknown-pragmas"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
MODES = {"plain": ["-O2"], "trace": ["-O1", "-fsanitize=thread"], "sanitize": ["-O1", "-g", *SANITIZERS]}
LANE_ORDERS = ["forward", "reversed", "shuffled"]
COUNTERS = ["shared_bytes", "global_bytes", "sector_bytes", "lane_accesses", "lane_slots", "collectives"]


class KernelError(AssertionError):
    pass


def _built(suffix, flags, text=""):
    headers = (HERE / "cuda.h").read_text() + (HERE / "runtime.cpp").read_text()
    target = CACHE / (hashlib.sha256(repr((flags, text, headers)).encode()).hexdigest()[:24] + suffix)
    if not target.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        partial = target.with_suffix(f".{os.getpid()}{suffix}")
        done = subprocess.run(["g++", *flags, "-o", partial], input=text, text=True, capture_output=True)
        if done.returncode:
            raise KernelError(done.stderr)
        partial.replace(target)
    return str(target)


@cache
def library(code, mode):
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in kernel_names(code))
    flags = [*COMMON, *MODES[mode], "-include", str(HERE / "cuda.h"), "-c", "-x", "c++", "-"]
    kernels = _built(".o", flags, f"{code}\n{exports}")
    runtime = _built(".o", [*COMMON, "-O2", "-c", str(HERE / "runtime.cpp")])
    linking = SANITIZERS if mode == "sanitize" else []
    return ctypes.CDLL(_built(".so", ["-shared", "-Wl,-Bsymbolic", *linking, kernels, runtime]))


def kernel_names(code):
    return re.findall(r'^(?:KERNEL|extern "C" __global__ void) (\w+)\(', code, re.MULTILINE)


def parameters(lib, name):
    """(size, size of the pointee or 0) for each of a kernel's parameters."""
    out = (ctypes.c_int * 64)()
    count = getattr(lib, f"describe_{name}")(out)
    return [(out[2 * at], out[2 * at + 1]) for at in range(count)]


def launch(lib, name, grid, block, values, shared_bytes, lane_order):
    """Run a kernel on arguments given as bytes. Returns what the runner counted."""
    buffers = [ctypes.create_string_buffer(value, len(value)) for value in values]
    pointers = (ctypes.c_void_p * len(buffers))(*map(ctypes.addressof, buffers))
    counters = (ctypes.c_longlong * len(COUNTERS)).in_dll(lib, "counters")
    counters[:] = [0] * len(COUNTERS)
    lib.set_lane_order(LANE_ORDERS.index(lane_order))
    if getattr(lib, f"launch_{name}")(pointers, grid, block, shared_bytes):
        raise KernelError(f"{name}: {(ctypes.c_char * 200).in_dll(lib, 'failure').value.decode()}")
    return dict(zip(COUNTERS, counters, strict=True))
