"""Fills the cache on every core. Numba compiles one function at a time, so this takes other processes."""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from ...notices import announce_compilation, progress
from .cache import SourceCache, sources

MOST_PROCESSES = 6  # the largest operator takes as long as all the others together
TICK_SECONDS = 0.2


class Job(NamedTuple):
    size: int  # of its source, as a guess at its time
    module: str
    name: str
    signature: Any


def _missing(calls: Sequence[tuple[Any, tuple[Any, ...]]]) -> Iterator[Job]:
    for function, arguments in calls:
        signature, cache = tuple(map(function.typeof_pyval, arguments)), function._cache
        is_loaded = signature in function.overloads
        if (
            isinstance(cache, SourceCache)
            and not is_loaded
            and not cache.path(signature, function.targetctx).exists()
        ):
            yield Job(len(sources(function.__module__)), function.__module__, function.__name__, signature)


def compile_ahead(calls: Sequence[tuple[Any, tuple[Any, ...]]], cores: int) -> None:
    """Cache what these calls of entry functions lack. Whatever fails here is compiled at its first call instead."""
    jobs = sorted(_missing(calls), key=lambda job: -job.size)
    if not jobs or getattr(sys, "frozen", False):
        return
    announce_compilation()
    waiting, count = iter(jobs), min(cores, len(jobs), MOST_PROCESSES)
    finished: list[int] = []

    def feed(process: Any) -> None:
        with suppress(OSError, ValueError):  # the process has ended
            for job in waiting:
                pickle.dump(job, process.stdin)
                if not process.stdout.read(1):
                    return
                finished.append(job.size)

    with suppress(OSError), ExitStack() as stack:
        advance = stack.enter_context(progress(sum(job.size for job in jobs), "compiling"))
        pool, feeders = stack.enter_context(ThreadPoolExecutor(count)), []
        for _ in range(count):
            process = stack.enter_context(_start())
            stack.callback(process.kill)
            feeders.append(pool.submit(feed, process))
        while wait(feeders, TICK_SECONDS).not_done:
            advance(finished.pop() if finished else 0)


def _start() -> Any:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )


def serve() -> None:
    """Compile the jobs that arrive on standard input, and answer each with a byte."""
    gc.disable()  # the compiler makes millions of objects, and this process is short-lived
    while True:
        job = pickle.load(sys.stdin.buffer)
        getattr(importlib.import_module(job.module), job.name).compile(job.signature)
        os.write(1, b".")
