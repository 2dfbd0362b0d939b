"""What the compiler says of the kernels: registers, spills and the occupancy that follows."""

import sys
from pathlib import Path

import click
from common import (
    print_header,
    print_row,
)

from gpu_cvrp.engine.table import OPERATORS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from host.nvrtc import ARCHITECTURES, occupancy, resources


@click.command(help=__doc__)
def main():
    print_header("Registers, occupancy at 100 / 1,000 customers", *(f"sm_{arch}" for arch in ARCHITECTURES))
    spills = []
    for operator in OPERATORS:
        cells = []
        for arch in ARCHITECTURES:
            entries = resources(operator, arch, OPERATORS[operator].kernel.specialised).values()
            shares = "/".join(f"{100 * occupancy(operator, arch, n).share:.0f}" for n in (100, 1000))
            cells.append(f"{max(entry.registers for entry in entries)}, {shares}%")
            spilled = max(entry.spilled_bytes for entry in [*entries, *resources(operator, arch).values()])
            spills += [f"{operator} on sm_{arch}: {spilled} bytes"] * bool(spilled)
        print_row(f"`{operator}`", *cells)
    print(f"\nSpills: {'; '.join(spills) or 'none'}.")
    print_header("Bytes for a warp on sm_80", "Shared, 100", "Global, 100", "Shared, 1,000", "Global, 1,000")
    for operator in OPERATORS:
        sizes = [size for n in (100, 1000) for size in occupancy(operator, 80, n)[1:]]
        if any(sizes):
            print_row(f"`{operator}`", *(f"{size:,}" for size in sizes))
