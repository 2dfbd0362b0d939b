"""Starts local Dask workers, or joins a scheduler."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..engine.backends.host import available_threads
from ..errors import BackendError, InputError
from ..signals import on_stop_signals

CONNECT_SECONDS = 10
WORKER_SECONDS = 120  # to wait for a first worker
QUIET = {
    "logging.distributed": "critical",
    # These feed a dashboard that local workers do not have, and share their cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "5s",
}


def require_client(client: Any) -> None:
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")


def worker_threads(client: Any) -> dict[str, int]:
    """At each address, once there is a worker."""
    require_client(client)
    try:
        client.wait_for_workers(1, WORKER_SECONDS)
    except TimeoutError:
        raise BackendError("the Dask scheduler has no workers") from None
    return dict(client.nthreads())


@contextmanager
def connected(workers: int | None, scheduler: str | None, backend: str, threads: int | None) -> Iterator[Any]:
    """A client of `scheduler`, or of `workers` processes on loopback that end with the block."""
    try:
        import dask
        import distributed  # noqa: F401
    except ImportError:
        raise BackendError('workers need Dask: in a checkout of gpu-cvrp, pip install ".[dask]"') from None
    # Dask would log each worker's start and end, and a lost worker at length.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(QUIET))
        if workers:
            with _signals_held():
                client = stack.enter_context(
                    _join(stack.enter_context(_local_workers(workers, backend, threads)))
                )
                client.run(_ignore_ctrl_c)
        else:
            client = stack.enter_context(_join(scheduler))
        yield client


def _join(scheduler: Any) -> Any:
    import distributed

    try:
        return distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(f"no Dask scheduler answers at {scheduler}: {error}") from None


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the block ends: Dask cannot close workers that are half started."""
    if threading.current_thread() is not threading.main_thread() or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its first start would undo the mask
    held: list[int] = []
    try:
        with on_stop_signals(lambda number, _: held.append(number)):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # the workers are born with it
            try:
                yield
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    finally:
        if held:
            signal.raise_signal(held[0])


def _ignore_ctrl_c() -> None:
    """A terminal sends it to every process, but the workers must live to hand in their plans."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _local_workers(workers: int, backend: str, threads: int | None) -> Any:
    import distributed

    from ..engine.backends.cuda_device import count_gpus, why_unusable

    common = {
        "n_workers": workers,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # where its HTTP server listens regardless
        "memory_limit": None,
        "silence_logs": logging.CRITICAL,
    }
    reason = None if backend == "cpu" else why_unusable()
    if backend != "cpu" and reason is None:
        try:
            import dask_cuda
        except ImportError:
            logging.getLogger("gpu_cvrp").info(
                "All workers share one GPU: dask-cuda would give each its own."
            )
        else:
            if workers > (gpus := count_gpus()):
                raise InputError(
                    f"each of {workers} workers needs a GPU of its own, but this machine has {gpus}: "
                    f"use --workers {gpus}, or --backend cpu"
                )
            return dask_cuda.LocalCUDACluster(**common)
    if backend == "auto" and reason:
        logging.getLogger("gpu_cvrp").info("Using the CPU: %s.", reason)
    return distributed.LocalCluster(
        threads_per_worker=threads or max(1, available_threads() // workers), **common
    )


def submit_large(client: Any, function: Any, *arguments: Any, **options: Any) -> Any:
    """A task that carries its data, so that the scheduler can run it again when a worker is lost."""
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        return client.submit(function, *arguments, pure=False, **options)
