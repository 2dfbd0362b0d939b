"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..engine.backends import BACKENDS
from ..errors import file_error
from ..search.methods import DEFAULT_METHOD, METHODS

Decorator = Callable[[Any], Any]

INSTANCE_OPTIONS = (
    *("rounding", "capacity", "vehicles", "max_stops", "max_length", "service_time", "split_deliveries"),
    *("columns", "depot", "matrix", "encoding", "decimal", "sheet", "fleet", "speed", "times"),
    *("fewest_routes", "deliveries_first", "places", "mapping", "osrm", "detour"),
)


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _pairs(values: Iterable[str]) -> list[tuple[str, str]]:
    pairs = [value.partition("=") for value in values]
    for name, _, _ in (pair for pair in pairs if not pair[1]):
        raise click.BadParameter(f"expected NAME=VALUE, found {name!r}")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def _capacity(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    parts = [part for value in values for part in value.split(",")]
    try:
        if any("=" in part for part in parts):
            return {name: float(value) for name, value in _pairs(parts)}
        return [float(part) for part in parts] or None
    except ValueError:
        raise click.BadParameter("expected 100, or 100,12, or weight=100,volume=12") from None


def _speed(context: click.Context, option: click.Parameter, value: str | None) -> float | str | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return value


def _tiles(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    if value is not None:
        from ..formats.pictures.tiles import host_of

        host_of(value)
    return value


def _columns(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, list[str]]:
    pairs = _pairs(values)
    return {role: [header for other, header in pairs if other == role] for role, _ in pairs}


def _method_options(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, Any]:
    def parsed(text: str) -> Any:
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                continue
        return {"true": True, "false": False}.get(text.lower(), text)

    return {name.replace("-", "_"): parsed(value) for name, value in _pairs(values)}


def take_instance_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove read_instance's arguments from a command's, and return them."""
    return {name: options.pop(name) for name in INSTANCE_OPTIONS}


def take_search_options(options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of solve among what is left of a command's."""
    from inspect import signature

    from ..search.solver import solve

    own = {**options.pop("settings"), **({"paper": True} if options.pop("paper") else {})}
    for name in own.keys() & signature(solve).parameters.keys():
        raise click.BadParameter(f"{name} is not an option of a method", param_hint="--set")
    return {**options, **own}


@contextmanager
def dask_workers(
    workers: int | None, scheduler: str | None, backend: str, threads: int | None
) -> Iterator[Any]:
    """A Dask client if the options ask for one, or else None."""
    if workers and scheduler:
        raise click.UsageError("--workers starts workers and --scheduler joins others: give only one of them")
    if workers is None and scheduler is None:
        yield None
        return
    from ..evaluator.dask_client import connected

    with connected(workers, scheduler, backend, threads) as client:
        yield client


def protect_inputs(outputs: Iterable[str | None], inputs: Iterable[Any]) -> None:
    existing = [path for path in inputs if path and os.path.isfile(path)]
    for output in outputs:
        if output and os.path.isfile(output) and any(os.path.samefile(output, path) for path in existing):
            raise file_error(output, None, "is an input of this command, so it will not be overwritten")


instance_options = _together(
    click.option("--vehicles", type=click.IntRange(1), help="The most routes. -kN in a name is not a limit."),
    click.option(
        "--capacity", multiple=True, callback=_capacity, metavar="Q[,Q]", help="One number for each load."
    ),
    click.option("--max-stops", type=click.IntRange(1), help="The most customers on a route."),
    click.option(
        "--max-length",
        type=float,
        help="The most distance on a route. Service time counts, unless there are times.",
    ),
    click.option(
        "--service-time",
        type=float,
        help="At each customer: in distance units, or in time where there are times.",
    ),
    click.option(
        "--split-deliveries", is_flag=True, default=None, help="Routes may share a customer's demand."
    ),
    click.option(
        "--fewest-routes", is_flag=True, default=None, help="Plans rank by their routes, and then by cost."
    ),
    click.option(
        "--deliveries-first", is_flag=True, default=None, help="No delivery follows a pickup on a trip."
    ),
    click.option(
        "--rounding",
        type=click.Choice(["nearest", "none", "dimacs"]),
        help="Of distances; dimacs cuts them to 0.1. [default: nearest for VRPLIB coordinates, else none]",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=HEADER",
        help=(
            "Lists: the column for id, x, y, lat, lon, position, demand, service, type, "
            "window, opens, closes, window2, opens2, closes2, release, "
            "pickup, pair, partner, prize, vehicles, excluded, skills or status."
        ),
    ),
    click.option(
        "--mapping", metavar="FILE", help="Lists: every column's role and unit, as check -o writes them."
    ),
    click.option(
        "--places", metavar="FILE", help="Lists: a file or sheet of the places that the orders name."
    ),
    click.option(
        "--depot", metavar="ID|A,B|FILE", help="Lists: the depots' ids, one's x,y or lat,lon, or their file."
    ),
    click.option(
        "--osrm",
        metavar="URL",
        help="Take distances and times from this OSRM server, which then sees the places.",
    ),
    click.option(
        "--detour",
        type=float,
        metavar="FACTOR",
        help="Lists: roads are so much longer than straight lines, as 1.3.",
    ),
    click.option("--matrix", metavar="FILE", help="Lists: road distances, from row to column."),
    click.option(
        "--fleet", metavar="FILE", help="Lists: a file or sheet with a row for each vehicle or type."
    ),
    click.option(
        "--speed",
        callback=_speed,
        help="Lists: distance in an hour, as 40, 25mph or 0.5/min. Else in a unit of time.",
    ),
    click.option("--times", metavar="FILE", help="Lists: travel times in minutes, from row to column."),
    click.option("--encoding", help="Of a text file that is not Unicode, such as cp1251."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="Lists: the decimal mark, where it is in doubt."
    ),
    click.option("--sheet", help="Lists: the Excel sheet."),
)
backend_options = _together(
    click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True),
    click.option("--threads", type=click.IntRange(1), help="CPU threads. [default: all]"),
)
dask_options = _together(
    click.option("--workers", type=click.IntRange(1), help="Start this many local Dask workers."),
    click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler."),
)
tiles_option = click.option(
    "--tiles",
    callback=_tiles,
    metavar="URL",
    help="The map's streets, as https://tiles.example/{z}/{x}/{y}.png",
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
method_settings = click.option(
    "--set",
    "settings",
    multiple=True,
    callback=_method_options,
    metavar="NAME=VALUE",
    help="A method's option.",
)
search_options = _together(
    click.option("--method", type=click.Choice(list(METHODS)), help=f"[default: {DEFAULT_METHOD}]"),
    click.option(
        "--time-limit", type=click.FloatRange(0), help="Seconds. [default: 10, without --generations]"
    ),
    click.option(
        "--generations", type=click.IntRange(0), help="Stop after this many; such a run repeats exactly."
    ),
    click.option("--population", type=click.IntRange(1), help="[default: suits the device and the instance]"),
    click.option("--seed", type=click.IntRange(0), help="[default: 0]"),
    click.option("--paper", is_flag=True, help="Run a published method as printed."),
    method_settings,
    backend_options,
)
