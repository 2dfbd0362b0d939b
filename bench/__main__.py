"""The benchmarks behind the docs: python bench [--data FOLDER] NAME [OPTIONS]"""

import ast
import importlib
import os
from pathlib import Path

import click
from common import DATA_VARIABLE, print_machine

BENCHMARKS = (
    *("quality", "trial", "convergence", "large", "splits", "width", "teams", "methods", "breedam"),
    *(
        "batches",
        "short-budgets",
        "kool",
        "routefinder",
        "sampling",
        "rich",
        "pickups",
        "open-routes",
        "globe",
    ),
    *("reloads", "shipments", "vroom-made"),
    *(
        "throughput",
        "latency",
        "first-run",
        "long-runs",
        "calibration",
        "cycles",
        "modelled",
        "kernel-report",
    ),
)


class Benchmarks(click.Group):
    """Imports only the one that is asked for, since each needs other peers."""

    def list_commands(self, context: click.Context) -> list[str]:
        return list(BENCHMARKS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return importlib.import_module(name.replace("-", "_")).main if name in BENCHMARKS else None

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        sources = (
            Path(__file__).with_name(f"{name.replace('-', '_')}.py").read_text() for name in BENCHMARKS
        )
        summaries = [str(ast.get_docstring(ast.parse(source))).split("\n")[0] for source in sources]
        with formatter.section("Benchmarks"):
            formatter.write_dl(list(zip(BENCHMARKS, summaries, strict=True)))


@click.group(
    cls=Benchmarks, help="The benchmarks behind the docs. Each first names the machine that it runs on."
)
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help=f"The folder of public instances, as docs/benchmarks.md lays it out. [default: ${DATA_VARIABLE}]",
)
def main(data: str | None) -> None:
    if data:
        os.environ[DATA_VARIABLE] = data  # so that a peer's process finds it too
    print_machine()


if __name__ == "__main__":
    main(prog_name="python bench")
