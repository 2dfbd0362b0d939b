"""Joins a table of orders to the table of the places that they go to."""

import copy
from collections.abc import Sequence

from ...errors import counted
from ...notices import tell
from ..cells import Row, label_key, simplified
from ..files import quoted
from ..table import Table
from .list_columns import ListColumns, depot_words


def key_columns(orders: ListColumns, places: ListColumns) -> list[tuple[int, int]]:
    """The best pairs of a column of the orders and one of the places that name the same things."""
    ranks = {}
    figures = [{*own.axes, *own.loads} for own in (orders, places)]
    for theirs in set(range(places.width)) - figures[1]:
        names = [label_key(text) for text in places.texts(theirs) if text]
        for ours in set(range(orders.width)) - figures[0] if len({*names}) == len(places.rows) else ():
            wanted, known = [label_key(text) for text in orders.texts(ours) if text], {*names}
            share = sum(map(known.__contains__, wanted)) / max(1, len(orders.rows))
            is_alike = simplified(orders.names[ours]) == simplified(places.names[theirs])
            is_place = orders.words(ours).has("place", "customer", "address", "stop")
            is_label = places.words(theirs).has("place", "customer", "address", "stop", "id", "name", "order")
            if share > 0.5 and (is_alike or is_place or is_label or not orders.holds(ours, "amounts")):
                ranks[ours, theirs] = ours in orders.candidates("place"), is_place, is_alike, share
    return [pair for pair, rank in ranks.items() if rank == max(ranks.values())]


def joined(orders: ListColumns, places: ListColumns, depots: Sequence[str]) -> Table:
    """Each order with its place's cells after its own. Of the places without an order, only depots get a row.

    `depots` are the names that the user has given for some.
    """
    pairs = key_columns(orders, places)
    if len({tuple(orders.texts(ours)) + tuple(places.texts(theirs)) for ours, theirs in pairs}) != 1:
        rivals = " or ".join(f"{orders.title(ours)} = {places.title(theirs)}" for ours, theirs in pairs)
        cause = f"it is ambiguous whether {rivals} joins it to" if pairs else "no column names the places of"
        raise orders.fail(f"{cause} {places.table.path}: give that column the same header in both")
    (ours, theirs), table = pairs[0], copy.copy(orders.table)
    by_name = {label_key(row.text(theirs)): row for row in places.rows}
    further = [at for at in range(places.width) if at != theirs]

    def row_of(line: int, order: Row, place: Row) -> Row:
        return Row(line, [*map(order.cell, range(orders.width)), *map(place.cell, further)])

    headers = (Row(0, [*own.texts_of_headers]) for own in (orders, places))
    table.rows, table.joined, table.hidden = [row_of(orders.header.line, *headers)], {}, {*table.hidden}
    asked = {label_key(text) for text in orders.texts(ours)}
    places.marks, line = places.find_marks(), orders.table.rows[-1].line
    for name, place in by_name.items():
        is_named = any(place.text(column) in depots for column in (theirs, *places.labels()))
        if name not in asked and (
            is_named or places.is_depot(place) or depot_words(place.text(theirs)) == [True]
        ):
            is_label = [at == ours or at in orders.labels() for at in range(orders.width)]
            own = Row(0, [place.cell(theirs) if flag else "" for flag in is_label])
            table.rows.append(row_of(line := line + 1, own, place))
            table.joined[line] = places.table.place(place.line)
    for order in orders.rows:
        if (found := by_name.get(label_key(order.text(ours)))) is None:
            cause = f"{orders.title(ours)} {quoted(order.text(ours))} is not in {places.table.path}"
            raise orders.table.fail(order.line, cause)
        table.rows.append(row_of(order.line, order, found))
        table.joined[order.line] = f"{orders.table.place(order.line)}, with {places.table.place(found.line)}"
    spare = len(by_name) - len(asked) - (line - orders.table.rows[-1].line)
    idle = f", of which {counted(spare, 'place')} without an order stay out" * bool(spare)
    tell(table.path, f"{orders.title(ours)} joins it to {places.table.path}{idle}")
    return table
