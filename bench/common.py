"""What the benchmark scripts share."""

import re
from pathlib import Path

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.machine import describe_machine

DATA = Path(__file__).parents[2] / "shared" / "data"
BREEDAM = {1: 1106, 2: 1506, 3: 1751, 4: 1470, 5: 950, 6: 969, 9: 1690, 10: 1026, 11: 1124}


def natural(path):
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), str(path))


def best_known(path, instance):
    """For reports only: no search ever sees it."""
    if path.stem.startswith("Bre-"):
        return BREEDAM[int(path.stem[4:])]
    if path.with_suffix(".sol").exists():
        return gc.read_solution(path.with_suffix(".sol"), instance).stated_cost
    return int(next(path.parent.glob(f"{path.stem}.*.tour")).name.split(".")[1])


def gap(cost, best):
    return 100 * (cost - best) / best


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))


def print_machine():
    machine = describe_machine()
    print(
        f"{machine['cpu']}, {machine['threads']} threads;",
        ", ".join(map(" ".join, machine["versions"].items())),
    )
