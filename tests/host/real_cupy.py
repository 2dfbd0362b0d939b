"""Runs the real CuPy wheel with no GPU.

Its calls to CUDA are answered from host memory (cuda_api.py), and each kernel that it would give NVRTC goes to g++.
All above that is CuPy's own: types, indexing, reductions, the memory pool, DLPack and the packing of arguments.
Thrust's sorts are compiled for a device in the wheel, so NumPy does those, and CUB is switched off.

scripts/test puts the wheel in a folder of its own, so that no other test finds it.
"""

import ctypes
import importlib.util
import os
import re
import shutil
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from gpu_cvrp.engine.backends import cuda_device, cuda_proofs
from gpu_cvrp.stopwatch import untimed

from . import build
from .cuda_api import Machine, answer_all

WHEEL = Path(sys.prefix, "real-cupy")
PRELUDE = Path(__file__).with_name("cupy_prelude.h")
FLAGS = ["-std=c++17", "-w", "-fpermissive", "-fno-strict-aliasing", "-ffp-contract=off", "-fPIC"]

machine = Machine()
_modules = [None]  # by number: a library of CuPy's kernels, or the source of some of the project's
_settings, _lazy_modules = {}, {}


@cache
def _prelude():
    """Precompiled, which halves the time that a kernel takes. g++ finds NAME.gch when it is to include NAME."""
    return build.built(
        ".h.gch", [*FLAGS, "-x", "c++-header", str(PRELUDE)], PRELUDE.read_text()
    ).removesuffix(".gch")


def _library_of_cupy(source):
    threads_meet = int(bool(re.search("__sync|__shfl", source)))
    text = re.sub(r'#include [<"]cupy/(complex|atomics).cuh.', "", source)
    text = re.sub(r"extern (__shared__ .*\[)\]", r"\g<1>4096]", text)
    for name in re.findall(r"__global__\s+void\s+(\w+)\s*\(", source):
        text += f"\nEXPORT_KERNEL({name}, {threads_meet})"
    headers = ["-include", _prelude(), f"-I{WHEEL / 'cupy' / '_core' / 'include'}"]
    return ctypes.CDLL(build.built(".so", [*FLAGS, *headers, "-shared", "-x", "c++", "-"], text))


def _compile(source, options=(), **others):
    is_cupys = "cupy/" in source or "CArray" in source
    if is_cupys:
        _settings["while_compiling"]()
    _modules.append(_library_of_cupy(source) if is_cupys else source)
    module = sys.modules["cupy"].cuda.function.Module()
    module.load(str(len(_modules) - 1).encode())
    return module


def _launch(module, name, *arguments):
    library = _modules[module]
    if isinstance(library, str):
        with untimed():  # it is built only now, so that each test can have its own edit
            library = build.library(_settings["edit"](library), "plain")
    if getattr(library, f"launch_{name}")(*arguments):
        raise build.KernelError(f"{name}: {build.failure(library)}")


def _array_at(address, dtype, shape):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), dtype).reshape(shape)


def _sort(dtype, data, keys, shape, descending):
    assert not descending
    _array_at(data, dtype, shape).sort(axis=-1)


def _argsort(dtype, order, data, keys, shape, descending):
    assert not descending
    _array_at(order, np.int64, shape)[...] = np.argsort(_array_at(data, dtype, shape), axis=-1, kind="stable")


@cache
def _cupy():
    if not (shutil.which("g++") and WHEEL.is_dir()):
        pytest.skip("the real CuPy needs g++, and the wheel that scripts/test installs on Linux")
    if importlib.util.find_spec("cupy"):
        pytest.skip("CuPy is installed here, and its calls to CUDA are left alone: run pytest -m gpu")
    with (
        mock.patch.object(sys, "path", [str(WHEEL), *sys.path]),
        mock.patch.dict(os.environ, CUPY_ACCELERATORS=""),
    ):
        answer_all(machine, _launch)
        cupy = importlib.import_module("cupy")
    cupy.cuda.compiler._compile_module_with_cache = _compile
    cupy.cuda.thrust.sort, cupy.cuda.thrust.argsort = _sort, _argsort
    del sys.modules["cupy"]
    # Hypothesis looks at every module, which would load CuPy's lazy ones while `import cupy` fails.
    for name, module in list(sys.modules.items()):
        if name.startswith("cupy") and type(module).__name__ == "_LazyModule":
            _lazy_modules[name] = sys.modules.pop(name)
    return cupy


def forget_kernels():
    """And what is known of the GPUs, as in a new process whose cache on disk is the same."""
    cuda_device._gpu.cache_clear()
    sys.modules["cupy"].clear_memo()


@contextmanager
def real_cupy(edit=lambda code: code, proofs=False, while_compiling=lambda: None, multiprocessors=1):
    """Make `import cupy` give it. `edit` changes the project's kernels, which prove themselves only with `proofs`."""
    cupy = _cupy()
    machine.reset(multiprocessors)
    _settings.update(edit=edit, while_compiling=while_compiling)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(mock.patch.dict(os.environ, CUPY_CACHE_DIR=folder))
        if not proofs:
            stack.enter_context(mock.patch.object(cuda_proofs, "is_proven", return_value=True))
        stack.enter_context(build.as_cupy(cupy))
        sys.modules.update(_lazy_modules)
        stack.callback(lambda: [sys.modules.pop(name) for name in _lazy_modules])
        forget_kernels()
        try:
            yield cupy
        finally:
            for error in machine.errors[:1]:
                raise error
