"""What the compiler says of each kernel, and the theoretical occupancy that follows."""

import io
import re
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

from cuda.core import Program, ProgramOptions

from gpu_cvrp.engine.backends.cuda_layout import Room, layout
from gpu_cvrp.engine.backends.cuda_source import OPTIONS, source
from gpu_cvrp.engine.scratch import WARP
from gpu_cvrp.engine.table import OPERATORS
from gpu_cvrp.model.generate import generate
from gpu_cvrp.model.packing import pack

# For one SM, from NVIDIA's table of compute capabilities: threads, and KB of shared memory.
ARCHITECTURES = {
    70: (2048, 96),
    75: (1024, 64),
    80: (2048, 164),
    86: (1536, 100),
    89: (1536, 100),
    90: (2048, 228),
    120: (1536, 100),
}
REGISTERS_PER_SM = 65536


class Resources(NamedTuple):
    registers: int
    spilled_bytes: int


class Occupancy(NamedTuple):
    share: float
    shared_bytes: int  # for a warp
    global_bytes: int


@cache
def resources(operator, architecture, plain=False, batch=False, curved=False):
    assert OPTIONS == ("--std=c++17", "--fmad=false"), "the options below must be the back end's"
    options = ProgramOptions(
        arch=f"sm_{architecture}", std="c++17", fma=False, ftz=True, ptxas_options="-v", no_cache=True
    )
    log = io.StringIO()
    Program(source(operator, plain, batch, curved), "c++", options).compile("cubin", logs=log)
    complaints = [
        line for line in log.getvalue().splitlines() if "warning" in line.lower() and "deprecated" not in line
    ]
    assert not complaints, log.getvalue()
    pattern = (
        r"entry function '(\w+)'.*?(\d+) bytes spill stores, (\d+) bytes spill loads.*?Used (\d+) registers"
    )
    found = re.findall(pattern, log.getvalue(), re.DOTALL)
    return {
        name: Resources(int(registers), int(stores) + int(loads)) for name, stores, loads, registers in found
    }


def occupancy(operator, architecture, customers):
    """With plans of the usual width, and a catalogue of the default size."""
    threads, kilobytes = ARCHITECTURES[architecture]
    problem = pack(generate(customers, "random", "central", "large", 10, 0)).problem
    arguments = (
        SimpleNamespace(shape=(1, 2 * customers)),
        SimpleNamespace(words=80, slots=customers, longest=problem.longest + 8),
        *[1] * 4,
    )
    kernel = OPERATORS[operator].kernel
    block = layout(kernel, problem, arguments, Room(architecture, 1024 * kilobytes, 0))
    compiled = resources(operator, architecture, kernel.specialised).values()
    registers = -(-max(entry.registers for entry in compiled) // 8) * 8
    block_bytes = -(-block.shared_bytes * block.warps // 256) * 256 + (1024 if architecture >= 80 else 0)
    size = WARP * block.warps
    blocks = min(
        threads // size, REGISTERS_PER_SM // (registers * size), 1024 * kilobytes // max(1, block_bytes)
    )
    return Occupancy(blocks * size / threads, block.shared_bytes, block.global_bytes)
