"""Compiles CUDA source with g++ and launches it through ctypes, checking what CuPy does not."""

import ctypes
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = Path(tempfile.gettempdir()) / f"gpu-cvrp-host-runner-{os.getuid() if os.name == 'posix' else 0}"
COMMON = ["-std=c++17", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing", "-Wno-unknown-pragmas"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# Warp reductions are instructions from sm_80 on, and shuffles before.
MODES = {
    "plain": ["-O2", "-D__CUDA_ARCH__=800"],
    "trace": ["-O1", "-D__CUDA_ARCH__=800", "-fsanitize=thread"],
    "sanitize": ["-O1", "-D__CUDA_ARCH__=750", "-g1", *SANITIZERS],
}
COVERAGE = ["-O0", "--coverage", "-fkeep-inline-functions", "-fkeep-static-functions"]
FROM_INPUT = ["-include", str(HERE / "cuda.h"), "-c", "-x", "c++", "-"]
LANE_ORDERS = ["forward", "reversed", "shuffled"]


class KernelError(AssertionError):
    pass


def kept(suffix, key, make):
    """The file for this key, which `make(path)` writes unless an earlier run has."""
    target = CACHE / (hashlib.sha256(repr(key).encode()).hexdigest()[:24] + suffix)
    if not target.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        make(partial := target.with_suffix(f".{os.getpid()}{suffix}"))
        partial.replace(target)
    return target


def built(suffix, flags, text=""):
    def make(target):
        done = subprocess.run(["g++", *flags, "-o", target], input=text, text=True, capture_output=True)
        if done.returncode:
            raise KernelError(done.stderr)

    headers = (HERE / "cuda.h").read_text() + (HERE / "runtime.cpp").read_text()
    return str(kept(suffix, (flags, text, headers), make))


def _exported(code):
    return f'{code}\n#line 1 "exports"\n' + "".join(f"EXPORT_KERNEL({name})\n" for name in kernel_names(code))


def _linked(kernels, flags):
    runtime = built(".o", [*COMMON, "-O2", "-c", str(HERE / "runtime.cpp")])
    return ["-shared", "-Wl,-Bsymbolic", *flags, kernels, runtime]


@cache
def library(code, mode):
    """`mode` is one of MODES, or a Coverage."""
    if isinstance(mode, Coverage):
        return mode.library(code)
    kernels = built(".o", [*COMMON, *MODES[mode], *FROM_INPUT], _exported(code))
    return ctypes.CDLL(built(".so", _linked(kernels, SANITIZERS if mode == "sanitize" else [])))


class Coverage:
    """Counts how often each line of the kernels runs, by gcov."""

    def __init__(self, folder, architecture):
        self.folder, self.architecture, self.libraries = folder, architecture, {}

    def library(self, code):
        stem = f"{self.folder}/{self.architecture}-{len(self.libraries)}"
        dump = 'extern "C" void __gcov_dump();\nextern "C" void dump() { __gcov_dump(); }\n'
        flags = [*COMMON, *COVERAGE, f"-D__CUDA_ARCH__={self.architecture}0", *FROM_INPUT]
        subprocess.run(
            ["g++", *flags, "-o", f"{stem}.o"], input=dump + _exported(code), text=True, check=True
        )
        subprocess.run(["g++", *_linked(f"{stem}.o", ["--coverage"]), "-o", f"{stem}.so"], check=True)
        self.libraries[stem] = ctypes.CDLL(f"{stem}.so")
        return self.libraries[stem]

    def counts(self):
        """For each (file, line) that holds code."""
        counts = Counter()
        for stem, lib in self.libraries.items():
            lib.dump()
            report = subprocess.run(
                ["gcov", "--json-format", "--stdout", f"{stem}.gcda"], capture_output=True, check=True
            )
            for file in json.loads(report.stdout)["files"]:
                if file["file"].endswith((".cu", ".cuh")):
                    for line in file["lines"]:
                        counts[file["file"], line["line_number"]] += line["count"]
        return counts


def kernel_names(code):
    return re.findall(r'^(?:\w*KERNEL|extern "C" __global__ void) (\w+)\(', code, re.MULTILINE)


def parameters(lib, name):
    """(size, size of the pointee or 0) for each of a kernel's parameters."""
    out = (ctypes.c_int * 64)()
    count = getattr(lib, f"describe_{name}")(out)
    return [(out[2 * at], out[2 * at + 1]) for at in range(count)]


def launch(lib, name, grid, block, values, shared_bytes, lane_order):
    """Run a kernel on arguments given as bytes. Returns how many accesses to memory were traced."""
    buffers = [ctypes.create_string_buffer(value, len(value)) for value in values]
    pointers = (ctypes.c_void_p * len(buffers))(*map(ctypes.addressof, buffers))
    traced = ctypes.c_longlong.in_dll(lib, "traced_accesses")
    traced.value = 0
    lib.set_lane_order(LANE_ORDERS.index(lane_order))
    if getattr(lib, f"launch_{name}")(pointers, grid, block, shared_bytes):
        raise KernelError(f"{name}: {failure(lib)}")
    return traced.value


def failure(lib):
    """Why the last launch failed."""
    return (ctypes.c_char * 200).in_dll(lib, "failure").value.decode()


@contextmanager
def as_cupy(module):
    """Within the block, `import cupy` gives this module."""
    before, sys.modules["cupy"] = sys.modules.get("cupy"), module
    try:
        yield module
    finally:
        del sys.modules["cupy"]
        if before is not None:
            sys.modules["cupy"] = before
