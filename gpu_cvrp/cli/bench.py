"""gpu-cvrp bench"""

from __future__ import annotations

import csv
import io
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ..engine.backends import BACKENDS
from ..errors import InputError, counted
from .console import FAILED, note, print_json, print_table, say
from .info import machine_lines
from .options import instance_options, json_option, protect_inputs, seed_option, take_instance_options

if TYPE_CHECKING:
    from ..diagnostics.benchmark import Measurement


def _counts(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[int]:
    return sorted({click.IntRange(1)(part, option, context) for value in values for part in value.split(",")})


@click.command()
@click.argument("path", metavar="[INSTANCE]", default="random-100")
@click.option(
    "--population",
    "populations",
    multiple=True,
    callback=_counts,
    metavar="N,N",
    help="[default: 256,4096,65536]",
)
@click.option(
    "--threads", multiple=True, callback=_counts, metavar="N,N", help="[default: 1, 2, 4 and so on, and all]"
)
@click.option(
    "--backend", type=click.Choice(BACKENDS), default="auto", help="[default: auto, each one present]"
)
@click.option("--repeats", type=click.IntRange(1), default=5, show_default=True)
@click.option(
    "--max-seconds",
    type=click.FloatRange(0),
    default=1.5,
    show_default=True,
    help="Skip calls likely to take longer.",
)
@seed_option
@click.option("--csv", "csv_path", metavar="FILE", help="Write every measurement here.")
@click.option("--plot", metavar="FILE", help="Plans a second against population, as .png, .svg or .pdf.")
@json_option
@instance_options
def bench(
    path: str, backend: str, csv_path: str | None, plot: str | None, as_json: bool, **options: Any
) -> None:
    """Measure the throughput of each operator, and of the whole pipeline, on each back end present."""
    from ..diagnostics.benchmark import Benchmark, WrongResult, add_speedups, setting
    from ..diagnostics.machine import describe_machine
    from ..diagnostics.throughput_plot import plot_throughput
    from ..formats.files import require_writable, write_text
    from ..formats.instances import read_instance
    from ..formats.pictures.figures import require_picture
    from ..model.instance import require_plain

    instance = read_instance(path, **take_instance_options(options))
    require_plain(instance, "the benchmark")
    if instance.num_customers == 0:
        raise InputError(f"{instance.name} has no customers, so there is nothing to measure")
    protect_inputs([csv_path, plot], [path])
    if csv_path:
        require_writable(csv_path)
    if plot:
        require_picture(plot)
    machine, benchmark = describe_machine(), Benchmark(instance, options["seed"])
    cores, populations = machine["threads"], options["populations"] or [256, 4096, 65536]
    threads = options["threads"] or sorted({cores, *(1 << k for k in range(cores.bit_length()))})
    evaluators = [benchmark.evaluator("cpu", count) for count in threads if backend != "cuda"]
    if backend == "cuda" or (backend == "auto" and machine["gpus"]):
        evaluators.append(benchmark.evaluator("cuda", None))
    rows: list[Measurement] = []
    try:
        benchmark.prepare(max(populations))
        for ev in evaluators:
            note(f"Timing {setting(ev.backend, ev._backend.workers if ev.backend == 'cpu' else None)} ...")
            rows += benchmark.sweep(ev, populations, options["repeats"], options["max_seconds"])
    except WrongResult as error:
        note(f"Error: {error}. No timing is reported.")
        click.get_current_context().exit(FAILED)
    add_speedups(rows)

    subject = (
        f"{instance.name}: {counted(instance.num_customers, 'customer')}, "
        f"{counted(len(benchmark.catalogue), 'cluster')}"
    )
    if as_json:
        about = {"format": "gpu-cvrp benchmark", "version": 1, "instance": instance.name, "machine": machine}
        setup = {"compile_seconds": benchmark.setup_seconds, "skipped": benchmark.skipped}
        print_json(
            {**about, "customers": instance.num_customers, **setup, "results": list(map(asdict, rows))}
        )
    else:
        say(subject, *machine_lines(machine))
        for name, seconds in benchmark.setup_seconds.items():
            click.echo(f"Loading or compiling for {name}: {seconds:.2f} s, not in the figures below")
        _print_rows(rows)
        if benchmark.skipped:
            click.echo(f"Skipped as too slow (see --max-seconds): {'; '.join(benchmark.skipped)}")
    if csv_path:
        text = io.StringIO()
        csv.writer(text).writerows([list(asdict(rows[0])), *(asdict(row).values() for row in rows)])
        write_text(csv_path, text.getvalue())
    if plot:
        plot_throughput(
            plot, rows, f"{subject}\n{', '.join([machine['cpu'], *(gpu['name'] for gpu in machine['gpus'])])}"
        )


def _print_rows(rows: list[Measurement]) -> None:
    from ..diagnostics.benchmark import setting

    order = list(dict.fromkeys(row.operator for row in rows))
    header = ["operator", "on", "population", "median ms", "spread", "plans/s", "moves/s", "peak MB", "x CPU"]
    cells = [
        [
            row.operator,
            setting(row.backend, row.threads),
            f"{row.population:,}",
            f"{1000 * row.median_seconds:,.3f}",
            f"{row.spread:.0%}",
            f"{row.plans_per_second:,.0f}",
            "" if row.moves_per_second is None else f"{row.moves_per_second:.2e}",
            f"{row.peak_bytes / 1e6:,.1f}",
            "" if row.speedup_over_cpu is None else f"{row.speedup_over_cpu:,.1f}",
        ]
        for row in sorted(rows, key=lambda row: (order.index(row.operator), row.population))
    ]
    shown = len(header) - (not any(line[-1] for line in cells))
    print_table(header[:shown], [line[:shown] for line in cells], text_columns=2)
