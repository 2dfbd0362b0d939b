"""Processes that a test starts, and that must not outlive it."""

import contextlib
import os
import select
import subprocess
import time

import psutil


@contextlib.contextmanager
def running(command, **options):
    """Like `subprocess.Popen`, whose own block would wait for ever for a process that a failed test leaves behind."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for own in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        own.kill()


def read_until(screen, is_enough, seconds=120):
    """What a pseudo-terminal has shown by the time that `is_enough` of it."""
    shown, deadline = b"", time.monotonic() + seconds
    while not is_enough(shown):
        is_ready = select.select([screen], [], [], max(0, deadline - time.monotonic()))[0]
        assert is_ready and time.monotonic() < deadline, f"after {seconds} s the screen shows {shown[-500:]}"
        shown += os.read(screen, 4096)
    return shown
