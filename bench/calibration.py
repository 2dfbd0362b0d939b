"""The cycle model against times that were measured on a real A100. No GPU is involved.

The times are those of the gpu-benches project, in the folder a100 of the public data. The model's figures for memory
were taken from them, so this shows that it reproduces them, and not that it predicts other kernels.
"""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from common import data, guesses_option, print_header, print_row
from model.devices import Device, devices
from model.multiprocessor import run
from model.sass import machine_code

SOURCE = Path(__file__).parent / "model" / "microbenchmarks.cu"
TOLERANCE = 0.15
OVERFLOW_KB = 60_000  # once this much has been read, every cache has overflowed
STREAMS = {"init": 1, "read": 1, "scale": 2, "triad": 3}  # and how many arrays each goes through
HALF_OF_SHARED_MEMORY = 80 * 1024  # a block asks for it so that two fit a multiprocessor


class Point(NamedTuple):
    test: str
    size: int  # KB of a buffer, or threads of a block
    measured: float  # cycles for a load, or GB/s


def measured_points(folder: Path) -> Iterator[Point]:
    def rows(name: str) -> list[list[str]]:
        lines = [line.split() for line in (folder / name).read_text().splitlines()]
        return [words for words in lines if words and words[0].isdigit()]

    yield from (Point("latency", int(words[2]), float(words[4])) for words in rows("latency.txt"))
    yield from (Point("cache", int(words[0]), float(words[4])) for words in rows("cache.txt"))
    for column, name in enumerate(STREAMS, 6):
        yield from (Point(name, int(words[0]), float(words[column])) for words in rows("stream.txt"))


def _cycles(device: Device, name: str, shape: tuple[int, int, int], *arguments: Any, common: Any = ()) -> int:
    words = [own.ctypes.data if isinstance(own, np.ndarray) else own for own in arguments]
    code = machine_code(SOURCE.read_text(), device.architecture)[name]
    return run(device, name, code, shape, np.array(words, np.uint64).tobytes(), common).cycles


def _aligned(count: int, dtype: Any) -> Any:
    """Zeros, from the start of a line."""
    array = np.zeros(count + 128, dtype)
    return array[-array.ctypes.data % 128 // array.itemsize :][:count]


def latency(device: Device, kilobytes: int) -> float:
    """After one way round the buffer. A very large one is cut down, which leaves its every load a miss."""
    count = 16 * min(kilobytes, 4 * OVERFLOW_KB)
    buffer, order = _aligned(8 * count, np.uint64), np.random.default_rng(0).permutation(count)
    buffer[8 * order] = buffer.ctypes.data + 64 * np.roll(order, -1)
    warming, timed = min(count, 16 * OVERFLOW_KB), 4096
    before, after = (
        _cycles(device, "chase", (1, 32, 0), buffer, loads, np.zeros(1), common=[buffer])
        for loads in (warming, warming + timed)
    )
    return (after - before) / timed


def _bandwidth(device: Device, bytes_moved: int, cycles: int) -> float:
    return bytes_moved / cycles * device.multiprocessors * device.hertz / 1e9


def cache(device: Device, kilobytes: int) -> float:
    """A buffer of under 32 KB is taken as one of 32, which the same cache holds."""
    rows, timed = max(32, kilobytes), 2048
    words, warming = _aligned(256 * rows, np.uint32), -(-rows // 32) * 32
    before, after = (
        _cycles(device, "sum", (1, 256, 0), words, rows, reads, np.zeros(256), common=[words])
        for reads in (warming, warming + timed)
    )
    return _bandwidth(device, 1024 * timed, after - before)


def stream(device: Device, name: str, threads: int) -> float:
    blocks = 2 * (128 * OVERFLOW_KB // device.multiprocessors // threads // 2 + 1)
    arrays = [_aligned(2 * blocks * threads, np.float64) for _ in range(3)]
    before, after = (
        _cycles(device, name, (count, threads, HALF_OF_SHARED_MEMORY), *arrays)
        for count in (blocks, 2 * blocks)
    )
    return _bandwidth(device, 8 * STREAMS[name] * blocks * threads, after - before)


def modelled(device: Device, point: Point) -> float:
    if point.test in STREAMS:
        return stream(device, point.test, point.size)
    return {"latency": latency, "cache": cache}[point.test](device, point.size)


@click.command(help=__doc__)
@guesses_option
def main(guesses: str) -> None:
    points = list(measured_points(data("a100")))
    for device in devices("a100", guesses):
        print_header(
            f"Modelled {device.label}", "Points", f"Within {TOLERANCE:.0%}", "Median error", "The others"
        )
        for test in dict.fromkeys(point.test for point in points):
            errors = {
                own.size: modelled(device, own) / own.measured - 1 for own in points if own.test == test
            }
            others = [f"{size:,}: {error:+.0%}" for size, error in errors.items() if abs(error) > TOLERANCE]
            median = statistics.median(map(abs, errors.values()))
            print_row(test, len(errors), len(errors) - len(others), f"{median:.1%}", "; ".join(others))
