"""The modelled devices, and every figure that the model assumes.

A figure that is a guess has a range. A device comes twice: with every guess at its fast end, and at its slow end.
"""

from typing import NamedTuple


class Device(NamedTuple):
    name: str
    architecture: int
    multiprocessors: int
    clocks: tuple[
        float, float
    ]  # in hertz: the boost clock, and the lowest that it has been seen to hold under load
    memory_gb: int
    threads: int  # from here on, for one multiprocessor
    blocks: int
    cache_kb: int  # L1 and shared memory together
    most_l1_kb: int
    shared_kb: tuple[int, ...]  # what shared memory may take of it
    is_slow: bool = False  # whether the guesses are at their slow end

    @property
    def hertz(self) -> float:
        return self.clocks[self.is_slow]

    @property
    def reserved_bytes(self) -> int:
        """The shared memory that the driver keeps for each block."""
        return 1024 if self.architecture >= 80 else 0

    @property
    def label(self) -> str:
        return f"{self.name} with {'slow' if self.is_slow else 'fast'} guesses"


DEVICES = {
    "t4": Device("t4", 75, 40, (1.59e9, 0.9e9), 15, 1024, 16, 96, 64, (32, 64)),
    "a100": Device(
        "a100", 80, 108, (1.41e9, 1.41e9), 39, 2048, 32, 192, 152, (0, 8, 16, 32, 64, 100, 132, 164)
    ),
}
GUESSES = {"fast": [False], "slow": [True], "both": [False, True]}
REGISTERS = 65536


def devices(name: str, guesses: str) -> list[Device]:
    return [DEVICES[name]._replace(is_slow=is_slow) for is_slow in GUESSES[guesses]]


class Figure(NamedTuple):
    t4: int | tuple[int, int]  # a pair is a range, from fast to slow
    a100: int | tuple[int, int]
    source: str


# The figures from publications are quoted from memory or at second hand.
PUBLISHED = "Jia et al. 2019 (T4); Abdelkhalik et al. 2022 (A100)"
MEASURED = (
    "gpu-benches on an A100, as bench/calibration.py checks; Jia et al. 2019 or our estimate for the T4"
)
THROUGHPUT = "CUDA C++ Programming Guide, throughput of arithmetic instructions"
GUESS = "our estimate"

# In cycles unless the name has a unit, and in the order of `Timing` in machine.hpp. Other arithmetic waits as long
# as ptxas encoded.
FIGURES = {
    "shared memory": Figure((19, 23), 29, PUBLISHED),
    "L1 hit": Figure(32, 36, MEASURED),
    "L2 hit": Figure(188, 213, MEASURED),
    "hit in the far half of L2": Figure(188, 426, MEASURED),
    "memory": Figure((300, 450), 573, MEASURED),
    "shared memory through a generic pointer, extra": Figure((2, 10), (2, 10), GUESS),
    "constant or special register": Figure((20, 40), (20, 40), GUESS),
    "shuffle": Figure((22, 30), (22, 30), GUESS),
    "warp reduction": Figure((22, 40), (22, 40), GUESS),
    "match": Figure((50, 200), (50, 200), GUESS),
    "bit count, conversion or reciprocal": Figure(15, 23, PUBLISHED),
    "64-bit floating point": Figure(48, 8, PUBLISHED),
    "taken branch, extra": Figure((7, 30), (7, 30), GUESS),
    "block barrier": Figure((20, 50), (20, 50), GUESS),
    "start of a block": Figure(330, 330, MEASURED),
    "issue interval of a scheduler: integer": Figure(2, 2, THROUGHPUT),
    "issue interval of a scheduler: wide multiply, memory": Figure(4, 4, GUESS),
    "issue interval of a scheduler: bit count, conversion": Figure(8, 8, THROUGHPUT),
    "issue interval of a scheduler: 64-bit floating point": Figure(64, 4, THROUGHPUT),
    "interval of the load-store unit": Figure(2, 1, MEASURED),
    "interval for a 32-byte sector from L2, in hundredths": Figure(160, 106, MEASURED),
    "the same from its far half": Figure(160, 178, MEASURED),
    "the same from memory": Figure(925, 327, MEASURED),
    "near half of L2, in KB": Figure(4096, 20480, MEASURED),
    "L2, in KB": Figure(4096, 40960, MEASURED),
    "instruction cache of a scheduler, in KB": Figure(16, (16, 12), f"{PUBLISHED}; {GUESS} for the A100"),
    "instruction cache of a multiprocessor, in KB": Figure(
        46, (128, 64), f"{PUBLISHED}; {GUESS} for the A100"
    ),
    "an instruction from the second of those": Figure((20, 50), (20, 50), GUESS),
    "percentage of such a miss that straight code waits for": Figure((10, 50), (10, 50), GUESS),
    "launch of a kernel, array operation or transfer, in microseconds": Figure((10, 25), (10, 25), GUESS),
}


def figure(device: Device, name: str) -> int:
    stated = getattr(FIGURES[name], device.name)
    return int(stated[device.is_slow] if isinstance(stated, tuple) else stated)
