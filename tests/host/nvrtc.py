"""What the compiler says of each kernel, and the theoretical occupancy that follows."""

import io
import re
import struct
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

from cuda.bindings import nvrtc
from cuda.core import Program, ProgramOptions

from gpu_cvrp.engine.backends.cuda_layout import Room, layout
from gpu_cvrp.engine.backends.cuda_source import OPTIONS, source
from gpu_cvrp.engine.scratch import WARP
from gpu_cvrp.engine.table import OPERATORS
from gpu_cvrp.model.generate import generate
from gpu_cvrp.model.packing.pack import pack
from gpu_cvrp.model.records.problem import LARGEST_TEAM

from .build import kept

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
REDUX, UNGUARDED = 0x3C4, 7
LOG_MARK = b"\0the log follows\0"


class Resources(NamedTuple):
    registers: int
    spilled_bytes: int


class Occupancy(NamedTuple):
    share: float
    shared_bytes: int  # for a warp
    global_bytes: int


@cache
def compiled(code, architecture, lines=False):
    """The cubin and the compiler's log. They are kept on disk, as g++'s results are."""
    assert OPTIONS == ("--std=c++17", "--fmad=false", "--device-as-default-execution-space"), (
        "the options below must be the back end's"
    )
    options = {"std": "c++17", "fma": False, "ftz": True, "ptxas_options": "-v", "no_cache": True}
    options |= {"device_as_default_execution_space": True}
    options |= {"name": "kernel.cu", "lineinfo": True} if lines else {}

    def make(target):
        log = io.StringIO()
        program = Program(code, "c++", ProgramOptions(arch=f"sm_{architecture}", **options))
        cubin = bytes(program.compile("cubin", logs=log).code)
        target.write_bytes(cubin + LOG_MARK + log.getvalue().encode())

    stored = kept(".cubin", (code, architecture, options, nvrtc.nvrtcVersion()[1:]), make).read_bytes()
    cubin, _, log = stored.rpartition(LOG_MARK)
    return cubin, log.decode()


def resources(operator, architecture, plain=False, batch=False, curved=False, switches=0):
    log = compiled(source(operator, plain, batch, curved, switches), architecture)[1]
    complaints = [line for line in log.splitlines() if "warning" in line.lower() and "deprecated" not in line]
    assert not complaints, log
    pattern = (
        r"entry function '(\w+)'.*?(\d+) bytes spill stores, (\d+) bytes spill loads.*?Used (\d+) registers"
    )
    found = re.findall(pattern, log, re.DOTALL)
    return {
        name: Resources(int(registers), int(stores) + int(loads)) for name, stores, loads, registers in found
    }


def sections(cubin):
    """By their names. A cubin is a 64-bit ELF file."""
    (table,), (count, strings) = struct.unpack_from("<Q", cubin, 0x28), struct.unpack_from("<HH", cubin, 0x3C)
    headers = [struct.unpack_from("<IIQQQQ", cubin, table + 64 * at) for at in range(count)]
    names = cubin[headers[strings][4] :]
    return {
        names[name : names.index(b"\0", name)].decode(): cubin[start : start + size]
        for name, _, _, _, start, size in headers
    }


def reductions(cubin):
    """For each REDUX instruction, whether a predicate guards it.

    An instruction has 128 bits. The lowest 12 are its opcode, and the next 4 its guard.
    """
    code = b"".join(content for name, content in sections(cubin).items() if name.startswith(".text."))
    return [word >> 12 != UNGUARDED for (word,) in struct.iter_unpack("<H14x", code) if word & 0xFFF == REDUX]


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
    if kernel.team:
        allowances, near = SimpleNamespace(shape=(1, 0)), SimpleNamespace(shape=(customers + 1, WARP))
        arguments = (arguments[0], allowances, near, None, 0, 1, LARGEST_TEAM)
    if operator == "take_out":
        arguments = (*arguments[:2], customers, customers + 1)
    if operator.endswith("nearest"):
        arguments = (customers + 1,)
    if OPERATORS[operator].packs:
        arguments = (SimpleNamespace(nodes=customers + 1),)
    block = layout(kernel, problem, arguments, Room(architecture, 1024 * kilobytes, 0))
    compiled = resources(operator, architecture, kernel.specialised).values()
    registers = -(-max(entry.registers for entry in compiled) // 8) * 8
    block_bytes = -(-block.shared_bytes * block.warps // 256) * 256 + (1024 if architecture >= 80 else 0)
    size = WARP * block.warps
    blocks = min(
        threads // size, REGISTERS_PER_SM // (registers * size), 1024 * kilobytes // max(1, block_bytes)
    )
    return Occupancy(blocks * size / threads, block.shared_bytes, block.global_bytes)
