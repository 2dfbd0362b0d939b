"""From CUDA source to decoded machine code, by NVRTC and nvdisasm."""

import importlib.metadata
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from host.nvrtc import compiled, sections

HEADER = (Path(__file__).parent / "machine.hpp").read_text()
OPS, MODIFIERS = (
    re.findall(r"\w+", HEADER.split(f"enum {name} {{")[1].split("}")[0]) for name in ("Op", "Modifier")
)
REGISTER, PREDICATE, IMMEDIATE, CONSTANT, CONVERGENCE = range(5)
RZ, URZ = 255, 320
SPECIALS = {"SRZ": 0, "PR": 0, "SR_TID.X": 1, "SR_CTAID.X": 2, "SR_LANEID": 3, "SR_SWINHI": 4}
SECOND_BANK = 4096  # where the model keeps c[0x2], the kernel's own constants
ALIASES = {"YIELD": "NOP", "VOTEU": "UVOTE", "S2UR": "US2R"}

# Modifiers that the model need not look at: hints, or what an instruction does without any other.
MEMORY_HINTS = {"E", "SYS", "GPU", "SM", "STRONG", "CONSTANT", "U", "LU", "ADD", "S", "32"}
IMPLIED = {
    **dict.fromkeys(OPS[OPS.index("LD") : OPS.index("BRA")], MEMORY_HINTS),
    "LOP3": {"LUT"},
    "PLOP3": {"LUT"},
    "VOTE": {"ANY"},
    "MATCH": {"ANY"},
    "CALL": {"REL", "NOINC"},
    "RET": {"REL", "NODEC"},
    "IMAD": {"MOV", "IADD", "SHL"},
    "SHF": {"R"},
    "SHFL": {"IDX"},
    "REDUX": {"SUM"},
    "F2I": {"NTZ"},
    "F2F": {"F32"},
    "BPT": {"TRAP"},
    "MUFU": {"RSQ64H"},
    "BRA": {"U"},
    "BMOV": {"32"},
    "WARPSYNC": {"EXCLUSIVE"},
    "BAR": {"SYNC", "DEFER_BLOCKING"},
}


class ModelError(Exception):
    """The model cannot run this code, or the code went wrong in it."""


class Code(NamedTuple):
    table: Any  # int64, a row for each Instruction of machine.hpp
    text: list[str]
    callers: list[tuple[str, ...]]  # for each instruction, the functions that it was inlined from
    constants: bytes
    registers: int


def _register(text: str) -> int:
    return {"RZ": RZ, "URZ": URZ}.get(text) or int(text.lstrip("UR")) + (RZ + 2) * text.startswith("U")


def _predicate(text: str) -> int:
    return 8 * text.startswith("U") + (7 if text.endswith("T") else int(text[-1]))


def _operand(
    kind: int, index: int = 0, value: int = 0, prefix: str = "", scale: int = 0, uniform: int = URZ
) -> list[int]:
    return [kind, index, prefix == "-", prefix in ("~", "!"), value, scale, uniform]


def _address(bank: str | None, inside: str, prefix: str) -> list[int]:
    index, uniform, value, scale = RZ, URZ, 0, 0
    for part in inside.split("+"):
        name, *traits = part.split(".")
        if name.startswith("R"):
            index, prefix = _register(name), "-" if "U32" in traits else prefix
            scale = next((int(trait[1:]) for trait in traits if trait.startswith("X")), 0)
        elif name.startswith("U"):
            uniform = _register(name)
        else:
            value = int(name, 16)
    return _operand(
        CONSTANT if bank else REGISTER, index, value + SECOND_BANK * (bank == "2"), prefix, scale, uniform
    )


def _parsed_operand(text: str, labels: dict[str, int], is_double: bool) -> list[int]:
    text = text.replace(".reuse", "").strip()
    if label := re.fullmatch(r"`\((.*)\)", text):
        return _operand(IMMEDIATE, value=labels[label[1]])
    if re.fullmatch(r"-?0x[0-9a-f]+", text):
        return _operand(IMMEDIATE, value=int(text, 16))
    if re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|INF|QNAN)", text):
        number = float(text.replace("QNAN", "nan"))
        bits = np.float64(number).view(np.int64) if is_double else np.float32(number).view(np.int32)
        return _operand(IMMEDIATE, value=int(bits))
    prefix, text = (text[0], text[1:]) if text[0] in "-~!" else ("", text)
    if text.startswith("|"):
        kind, index, _, _, *others = _parsed_operand(text.strip("|"), labels, is_double)
        return [kind, index, prefix == "-", True, *others]
    if found := re.fullmatch(r"(U?R(?:\d+|Z))(?:\.B(\d))?", text):
        return _operand(REGISTER, _register(found[1]), prefix=prefix, scale=int(found[2] or 0))
    if re.fullmatch(r"U?P[0-6T]", text):
        return _operand(PREDICATE, _predicate(text), prefix=prefix)
    if re.fullmatch(r"B\d+", text):
        return _operand(CONVERGENCE, int(text[1:]))
    if text in SPECIALS:
        return _operand(IMMEDIATE, value=SPECIALS[text])
    if found := re.fullmatch(r"(?:c\[0x([02])\]|desc\[\w+\])?\[(.*)\]", text):
        return _address(found[1], found[2], prefix)
    raise ModelError(f"the model does not know the operand {text}")


def decoded(text: str, control: int, labels: dict[str, int]) -> list[int]:
    """One instruction, as nvdisasm prints it."""
    if move := re.fullmatch(r"(.*)HFMA2.MMA (R\d+), -RZ, RZ, (\S+) ?, (\S+)", text):  # loads a constant
        halves = np.array([float(move[4]), float(move[3])], np.float16)
        text = f"{move[1]}IMAD.MOV {move[2]}, RZ, RZ, {int(halves.view(np.uint32)[0]):#x}"
    if guess := re.fullmatch(r"(.*MUFU.\w+64H R\d+), ([-\d]\S*)", text):  # takes the upper half of a double
        text = f"{guess[1]}, {int(np.float64(guess[2]).view(np.uint64)) >> 32:#x}"
    if barrier := re.fullmatch(r"DEPBAR.LE SB(\d), 0x0(?:, \{(.*)\})?", text):  # only waits for scoreboards
        boards = {barrier[1], *re.findall(r"\d", barrier[2] or "")}
        text, control = "NOP", control | sum(1 << 11 + int(board) for board in boards)
    negated, guard, name, rest = re.findall(r"^(?:@(!?)(\w+)\s+)?([\w.]+)\s*(.*)", text)[0]
    name = re.sub(r"\.(NE|LT|LE|GT|GE)U\b", r".\1.UNORDERED", name).replace(".NAN", ".UNORDERED")
    op, *names = name.replace("F2F.F32", "F2F.NARROWS").split(".")
    op, modifiers = ALIASES.get(op, op), {{"64": "B64", "128": "B128"}.get(name, name) for name in names}
    if op not in OPS and op.startswith("U"):
        op, modifiers = op[1:], modifiers | {"UNIFORM"}
    modifiers -= IMPLIED.get(op, set())
    if op not in OPS or not modifiers <= set(MODIFIERS):
        raise ModelError(f"the model does not know the instruction {text}")
    parts = [part for part in re.split(r",\s*|\s+(?=`|-?0x\w+$)", rest) if part]
    operands = [_parsed_operand(part, labels, op.startswith("D")) for part in parts]
    operands += [_operand(IMMEDIATE)] * (8 - len(parts))
    flags = sum(1 << MODIFIERS.index(name) for name in modifiers)
    schedule = [control & 15, control >> 5 & 7, control >> 8 & 7, control >> 11 & 63]
    head = [OPS.index(op), flags, _predicate(guard or "PT"), bool(negated), len(parts), *schedule]
    return head + [field for operand in operands for field in operand]


def _function_of_each_line(source: str) -> dict[tuple[str, int], str]:
    names, file, number, name = {}, "kernel.cu", 1, ""
    for line in source.split("\n"):
        if directive := re.fullmatch(r'#line (\d+) "(.*)"', line):
            number, file = int(directive[1]), Path(directive[2]).name
            continue
        opens = re.match(r"(?:template <[^>]*> )?(?:STEP|ROUTINE|\w*KERNEL|    __device__).*?(\w+)\(", line)
        names[file, number] = name = opens[1] if opens else name
        number += 1
    return names


def disassembled(cubin: bytes) -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    nvdisasm = next(file.locate() for file in files if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        Path(file.name).write_bytes(cubin)
        return subprocess.check_output(
            [str(nvdisasm), "-c", "-hex", "-gi", file.name], text=True, stderr=subprocess.DEVNULL
        )


def _with_bits_of_nan(text: str, line: str) -> str:
    """nvdisasm prints no payload, but FSEL may be choosing the upper half of a double. That is in the encoding."""
    if "FSEL" not in text or "NAN" not in text:
        return text
    return re.sub(r"[-+]?[QS]NAN", re.findall(r"/\* (0x[0-9a-f]{8})", line)[0], text)


def _parsed(
    listing: str, functions: dict[tuple[str, int], str]
) -> tuple[Any, list[str], list[tuple[str, ...]]]:
    labels: dict[str, int] = {}
    texts, controls, callers, chain = [], [], [], []
    for line in listing.split("\n"):
        if found := re.match(r"([.$\w]+):", line):
            labels.setdefault(found[1], len(texts))
        elif found := re.match(r'\s*//## File "(.*?)", line (\d+)', line):
            places = re.findall(r'"(?:[^"]*/)?([^"/]*)", line (\d+)', line)
            chain += filter(None, (functions.get((file, int(number))) for file, number in places))
        elif found := re.match(r"\s*/\*[0-9a-f]{4,}\*/\s+(.*?)\s*;", line):
            texts.append(_with_bits_of_nan(found[1].split("(*")[0].strip(), line))
            callers.append(tuple(reversed(chain)) or (callers[-1] if callers else ()))
            chain = []
        elif found := re.match(r"\s*/\* (0x[0-9a-f]{16}) \*/", line):
            controls.append(int(found[1], 16) >> 41)
    rows = [decoded(text, control, labels) for text, control in zip(texts, controls, strict=True)]
    return np.array(rows, np.int64), texts, callers


@cache
def machine_code(source: str, architecture: int) -> dict[str, Code]:
    """Each kernel of a source, compiled with CuPy's options."""
    cubin, log = compiled(source, architecture, lines=True)
    registers = dict(re.findall(r"entry function '(\w+)'.*?Used (\d+) registers", log, re.DOTALL))
    kernels = {}
    for listing in re.split(r"^\.text\.", disassembled(cubin), flags=re.MULTILINE)[1:]:
        name = listing[: listing.index(":")]
        constants = sections(cubin).get(f".nv.constant2.{name}", b"")
        kernels[name] = Code(
            *_parsed(listing, _function_of_each_line(source)), constants, int(registers[name])
        )
    return kernels
