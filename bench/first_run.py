"""How long a new user waits: the README's three solves with an empty cache, beside another commit."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
from common import ROOT, against_option, checkout, print_header, print_row

SOLVES = {
    "clustered-250": ["clustered-250"],
    "examples/orders.csv": ["examples/orders.csv", "--capacity", "weight=900,volume=7"],
    "examples/depots": [
        "examples/depots/deliveries.csv",
        "--fleet",
        "examples/depots/fleet.csv",
        "--speed",
        "45",
    ],
}


def seconds(tree: Path) -> list[float]:
    """Of each solve, for one generation. They share one cache, as on a user's machine."""
    taken = []
    with tempfile.TemporaryDirectory() as cache:
        for arguments in SOLVES.values():
            command = [
                sys.executable,
                "-m",
                "gpu_cvrp",
                "solve",
                *arguments,
                "--backend=cpu",
                "--generations=1",
            ]
            began = time.perf_counter()
            subprocess.run(
                command,
                cwd=tree,
                env={**os.environ, "NUMBA_CACHE_DIR": cache},
                capture_output=True,
                check=True,
            )
            taken.append(time.perf_counter() - began)
    return [*taken, sum(taken)]


@click.command(help=__doc__)
@against_option
def main(against: str | None) -> None:
    print_header("Empty cache", *SOLVES, "All")
    ours = seconds(ROOT)
    print_row("This checkout", *(f"{value:.1f} s" for value in ours))
    if against:
        with checkout(against) as tree:
            theirs = seconds(tree)
        print_row(against, *(f"{value:.1f} s" for value in theirs))
        print_row("Ratio", *(f"{a / b:.2f}" for a, b in zip(ours, theirs, strict=True)))
