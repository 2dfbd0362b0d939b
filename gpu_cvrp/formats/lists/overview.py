"""How a list was read: each column with a sample as understood, the totals, and the mapping for all that."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import counted
from ...model.instance import Instance
from ...model.places import load_text, moment, span
from ...model.rule_set import windows_of
from .columns import Columns
from .mapping import IGNORE, Mapping, Pin, role_names
from .reading import Reading

_NAMING = "id", "name"


class ColumnReading(NamedTuple):
    title: str
    pin: Pin
    written: str  # in its last cell that says something
    understood: str


def _role_of(layout: Columns, column: int, has_failed: bool) -> str:
    """While an option is lacking, a column that is understood keeps its role, though that has no effect yet."""
    if column in layout.pins:
        return layout.pins[column].role
    if role := layout.used.get(column):
        return role
    roles = [role for role in role_names(layout.section) if column in layout.candidates(role)]
    if has_failed or not layout.filled(column) or (layout.reading.lacking and column in layout.ignored):
        taken = {role for role in layout.used.values() if not layout.roles[role].several}
        roles = [role for role in roles if role not in taken]
        return next(iter(roles), IGNORE)
    return "label" if column not in layout.ignored and any(role in _NAMING for role in roles) else IGNORE


def columns_of(layout: Columns, has_failed: bool) -> Iterator[ColumnReading]:
    for title, column in layout.by_title().items():
        role, filters = _role_of(layout, column, has_failed), layout.filters.get(column, Pin(""))
        load = getattr(layout, "limited", {}).get(column)
        limited = (
            ""
            if load is None
            else next(key for key, at in layout.reading.tables["list"].by_title().items() if at == load)
        )
        is_doubt = role == IGNORE and (column in layout.ignored or has_failed)
        comment = "not used, but could be a rule" if is_doubt else "a guess" * (column in layout.doubted)
        pin = Pin(role, layout.units.get(column, ""), limited, filters.skip, filters.keep, comment)
        rows = [
            row for row in reversed(layout.rows) if row.text(column).strip("0:.-")
        ]  # depots tend to come first
        row = next((row for row in rows if (column, row.line) in layout.understood), next(iter(rows), None))
        written = "" if row is None else row.text(column)
        understood = (
            "" if row is None or role == IGNORE else layout.understood.get((column, row.line), written)
        )
        yield ColumnReading(title, pin, written, understood)


def mapping_of(reading: Reading, has_failed: bool) -> Mapping:
    sections = {
        section: {column.title: column.pin for column in columns_of(layout, has_failed)}
        for section, layout in reading.tables.items()
    }
    return Mapping("", sections, (reading.mapping.settings if reading.mapping else {}) | reading.settings)


def totals_of(instance: Instance) -> Iterator[str]:
    """Sentences by which a planner can tell whether the figures are those that were meant."""
    types, dims = instance._rules.types, range(instance.demands[0].size)

    def amounts(values: Any) -> str:
        return " and ".join(load_text(instance, dim, round(np.ravel(values)[dim], 6)) for dim in dims)

    yield f"{counted(instance.num_customers, 'stop')} and {counted(instance.depots, 'depot')}"
    for what, loads in (("To deliver", instance.demands), ("To pick up", instance.pickups)):
        if loads is not None and loads.any():
            yield f"{what}: {amounts(loads.sum(axis=0))}"
    if instance.shipments:
        shipped = sum(np.ravel(one.load) for one in instance.shipments)
        yield f"{counted(len(instance.shipments), 'shipment')}: {amounts(shipped)}"
    if instance.clock_times and instance.service_time.any():
        yield f"Service: {span(instance, instance.service_time[instance.depots :].sum())} in all"
    if instance.time_windows is not None:
        opens, closes = windows_of(instance)[instance.depots :].T
        is_timed = (opens > 0) | (closes < math.inf)
        latest = closes[closes < math.inf].max(initial=opens.max(initial=0))
        first = moment(instance, opens[is_timed].min(initial=latest))
        yield f"Windows at {counted(int(is_timed.sum()), 'stop')}, from {first} to {moment(instance, latest)}"
    if instance.vehicles is not None:
        room = sum((one.count or 0) * np.ravel(one.capacity) for one in types if one.count)
        yield f"{counted(instance.vehicles, 'vehicle')}, with room for {amounts(room + np.zeros(len(dims)))}"
    elif np.isfinite(instance.capacity).all():
        yield f"As many vehicles as are needed, with room for up to {amounts(instance.capacity)} each"
