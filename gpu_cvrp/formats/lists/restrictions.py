"""Which vehicles of a fleet may serve which customers, from the columns of both tables."""

import re
from collections.abc import Iterator

from ..cells import Row, items, label_key, truth
from ..files import quoted
from .columns import Columns

EVERYONE, NOBODY = ("", "all", "any", "*"), ("", "-", "none")
Allowed = list[set[int]]  # for each row of the fleet, the nodes that it may serve


def allowed_customers(fleet: Columns, orders: Columns, customers: dict[int, Row], ids: list[str]) -> Allowed:
    allowed = [set(customers) for _ in fleet.rows]
    by_id = {label_key(ids[node]): node for node in customers}
    for role in ("serves", "avoids"):
        if (column := fleet.take(role)) is None:
            continue
        for own, row in zip(allowed, fleet.rows, strict=True):
            if row.text(column).lower() not in (EVERYONE if role == "serves" else NOBODY):
                named = _customers_in(fleet, row, column, by_id)
                own &= named if role == "serves" else own - named
    for node, suits in (*_named_vehicles(fleet, orders, customers), *_skills(fleet, orders, customers)):
        for own, is_suited in zip(allowed, suits, strict=True):
            if not is_suited:
                own.discard(node)
    return allowed


def _customers_in(fleet: Columns, row: Row, column: int, by_id: dict[str, int]) -> set[int]:
    names = items(row.text(column))
    if not all(label_key(name) in by_id for name in names):
        names = re.split(r"[\s,;|]+", row.text(column))
    for name in (name for name in names if label_key(name) not in by_id):
        raise fleet.table.fail(row.line, f"the list has no customer {quoted(name)}")
    return {by_id[label_key(name)] for name in names}


def _named_vehicles(
    fleet: Columns, orders: Columns, customers: dict[int, Row]
) -> Iterator[tuple[int, list[bool]]]:
    """A customer's node, and for each vehicle whether a cell allows it."""
    labels = fleet.candidates("name") + fleet.candidates("label")
    names = [{label_key(row.text(column)) for column in labels} for row in fleet.rows]
    known = {
        label_key(row.text(column)) for row in fleet.table.rows for column in labels
    }  # with those left out
    for role in ("vehicles", "excluded"):
        if (column := orders.take(role)) is None:
            continue
        for node, row in customers.items():
            if row.text(column).lower() in (EVERYONE if role == "vehicles" else NOBODY):
                continue
            for name in (name for name in items(row.text(column)) if label_key(name) not in known):
                raise orders.table.fail(row.line, f"{fleet.table.path} has no vehicle {quoted(name)}")
            wanted = {*map(label_key, items(row.text(column)))}
            yield node, [own.isdisjoint(wanted) == (role == "excluded") for own in names]


def _feature(layout: Columns, column: int) -> str:
    """What a column of yes and no is about: "Tail lift required" and "Has tail lift" both give "taillift"."""
    return label_key("".join(layout.words(column).apart_from("filler", "need", "available", "vehicle")))


def _flag_columns(layout: Columns, role: str) -> dict[str, int]:
    unused = [] if layout.is_pinned else [at for at in layout.unused() if layout.holds(at, "flags")]
    return {_feature(layout, column): column for column in layout.candidates(role) + unused}


def _flag(layout: Columns, row: Row, column: int) -> bool:
    if (flag := truth(row.cell(column))) is None and row.text(column).strip("-"):
        raise layout.table.fail(
            row.line, f"{layout.title(column)} must be yes or no, not {quoted(row.text(column))}"
        )
    return bool(flag)


def _skills(fleet: Columns, orders: Columns, customers: dict[int, Row]) -> Iterator[tuple[int, list[bool]]]:
    """Likewise for what a stop needs. Either table may list that in one column, or give it a column of yes and no."""

    def listed(row: Row, column: int | None) -> set[str]:
        names = () if column is None else items(row.text(column))
        return {label_key(name).replace("-", "").replace("_", "") for name in names} - {*NOBODY}

    has, needs = _flag_columns(fleet, "has"), _flag_columns(orders, "needs")
    offered, asked = fleet.find("skills"), orders.find("skills")
    skills, wishes = (
        [listed(row, offered) for row in fleet.rows],
        {node: listed(row, asked) for node, row in customers.items()},
    )
    for feature in has.keys() & {*needs, *(name for own in wishes.values() for name in own)}:
        fleet.used[has[feature]] = "has"
        for own, row in zip(skills, fleet.rows, strict=True):
            own |= {feature} if _flag(fleet, row, has[feature]) else set()
    fleet.take("skills")
    if offered is None and "has" not in fleet.used.values() and "needs" not in orders.mapped:
        return
    orders.take("skills")
    for feature, column in needs.items():
        if feature in has or any(feature in own for own in skills) or column in orders.candidates("needs"):
            orders.used[column] = "needs"
            for node, row in customers.items():
                wishes[node] |= {feature} if _flag(orders, row, column) else set()
    yield from ((node, [own <= other for other in skills]) for node, own in wishes.items() if own)
