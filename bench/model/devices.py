"""The modelled devices, and every time that the model assumes."""

from typing import NamedTuple


class Device(NamedTuple):
    name: str
    architecture: int
    multiprocessors: int
    hertz: float  # the boost clock
    memory_gb: int
    threads: int  # from here on, for one multiprocessor
    blocks: int
    cache_kb: int  # L1 and shared memory together
    shared_kb: tuple[int, ...]  # what shared memory may take of it

    @property
    def reserved_bytes(self) -> int:
        """The shared memory that the driver keeps for each block."""
        return 1024 if self.architecture >= 80 else 0


DEVICES = {
    "t4": Device("t4", 75, 40, 1.59e9, 15, 1024, 16, 96, (32, 64)),
    "a100": Device("a100", 80, 108, 1.41e9, 39, 2048, 32, 192, (0, 8, 16, 32, 64, 100, 132, 164)),
}
REGISTERS = 65536


class Latency(NamedTuple):
    t4: int
    a100: int
    source: str


# The figures from publications are quoted from memory and rounded.
MICROBENCHMARKS = "Jia et al. 2019 (T4); Abdelkhalik et al. 2022 (A100)"
THROUGHPUT = "CUDA C++ Programming Guide, throughput of arithmetic instructions"
GUESS = "our estimate"

# In cycles, and in the order of `Timing` in machine.hpp. Other arithmetic waits as long as ptxas encoded.
LATENCIES = {
    "shared memory": Latency(23, 23, MICROBENCHMARKS),
    "L1 hit": Latency(33, 33, MICROBENCHMARKS),
    "L2 hit": Latency(200, 200, MICROBENCHMARKS),
    "shared memory through a generic pointer, extra": Latency(6, 6, GUESS),
    "constant or special register": Latency(26, 26, GUESS),
    "shuffle": Latency(24, 24, GUESS),
    "warp reduction": Latency(30, 30, GUESS),
    "match": Latency(100, 100, GUESS),
    "bit count, conversion or reciprocal": Latency(18, 18, MICROBENCHMARKS),
    "64-bit floating point": Latency(48, 8, MICROBENCHMARKS),
    "taken branch, extra": Latency(7, 7, GUESS),
    "block barrier": Latency(30, 30, GUESS),
    "issue interval of a scheduler: integer": Latency(2, 2, THROUGHPUT),
    "issue interval of a scheduler: wide multiply, memory": Latency(4, 4, GUESS),
    "issue interval of a scheduler: bit count, conversion": Latency(8, 8, THROUGHPUT),
    "issue interval of a scheduler: 64-bit floating point": Latency(64, 4, THROUGHPUT),
    "L2 interval for a 32-byte sector": Latency(1, 1, GUESS),
    "launch of a kernel or an array operation": Latency(16_000, 14_000, f"{GUESS}: 10 microseconds"),
}


def latency(device: Device, name: str) -> int:
    return int(getattr(LATENCIES[name], device.name))
