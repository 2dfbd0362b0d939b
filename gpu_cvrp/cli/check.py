"""gpu-cvrp check and gpu-cvrp template"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, file_error
from .console import note, print_table, say
from .options import instance_options, protect_inputs, take_instance_options

if TYPE_CHECKING:
    from ..formats.lists.reading import Reading

WIDEST_SAMPLE = 28  # characters


def _shortened(text: str) -> str:
    return text if len(text) <= WIDEST_SAMPLE else text[: WIDEST_SAMPLE - 3] + "..."


def _show(reading: Reading, has_failed: bool) -> None:
    from ..formats.lists.overview import columns_of

    for layout in reading.tables.values():
        rows = [
            [title, pin.role, pin.unit, _shortened(written), _shortened(understood), pin.comment]
            for title, pin, written, understood in columns_of(layout, has_failed)
        ]
        say(str(layout.table.path))
        print_table(["Column", "Role", "Unit", "Sample", "Read as", ""], rows, text_columns=6)
        say("")


@click.command()
@click.argument("path", metavar="LIST")
@click.option("-o", "--output", metavar="FILE", help="Write the reading as a mapping, such as mapping.toml.")
@instance_options
def check(path: str, output: str | None, **options: Any) -> None:
    """Show how LIST and its fleet are read, without planning.

    Each column is shown with its role, its unit and a sample as it is understood. The mapping that -o writes can be
    corrected by hand. Given as --mapping, it leaves nothing to be guessed.
    """
    from ..evaluator.solvable import require_solvable
    from ..formats.files import write_text
    from ..formats.instances import read_with
    from ..formats.lists.companions import companion_files
    from ..formats.lists.mapping import mapping_text
    from ..formats.lists.overview import mapping_of, totals_of
    from ..formats.lists.reading import Reading

    given, reading, fault = take_instance_options(options), Reading(is_trial=True), None
    protect_inputs([output], [path, *companion_files(given)])
    try:
        instance = read_with(path, given, reading)
    except InputError as error:
        fault = error
    _show(reading, fault is not None)
    if output and reading.tables:
        write_text(output, mapping_text(mapping_of(reading, fault is not None)))
        note(f"Check {output}, and pass it as --mapping.")
    elif output and not fault:
        raise file_error(path, None, "is no CSV or Excel list, so it has no mapping")
    if fault:
        raise fault
    for line in totals_of(instance):
        say(line)
    for lacking in reading.lacking:
        note(f"To be planned, it needs {lacking}.")
    if not reading.lacking:
        require_solvable(instance)


@click.command()
@click.argument("path", metavar="FILE", default="orders.xlsx")
def template(path: str) -> None:
    """Write a workbook to fill in, with sheets for the orders and the fleet. FILE is orders.xlsx by default."""
    from ..formats.lists.template import write_template

    if not path.lower().endswith(".xlsx"):
        raise file_error(path, None, "cannot be written: the extension must be .xlsx")
    if os.path.lexists(path):
        raise file_error(path, None, "is there already, so it will not be overwritten")
    write_template(path)
    note(f"Fill in {path}, and then run: gpu-cvrp solve {path} -o routes.xlsx -o plan.html")
