"""Which way the goods of a list go: from a depot, back to one, or from one stop to another."""

from collections import defaultdict
from typing import Any

import numpy as np

from ...model.shipments import Shipment
from ..cells import Row, label_key, phrase
from ..files import quoted
from .list_columns import ListColumns
from .units import load_factor, load_kind, load_unit
from .vocabulary import cell_words


def may_lack_loads(layout: ListColumns) -> bool:
    """Whether a row's goods could stand in another column or row."""
    return any(map(layout.candidates, ("pickup", "pair", "partner")))


class Goods:
    """`loads` are the figures of the load columns, as (nodes, load dimensions). Only a shipment's may be negative."""

    def __init__(self, layout: ListColumns, customers: dict[int, Row], ids: list[str], loads: Any) -> None:
        self.layout, self.customers, self.ids = layout, customers, ids
        self.demands, self.pickups = loads.copy(), np.zeros_like(loads)
        self.is_pickup = self._directions()
        for node in (node for node, is_pickup in self.is_pickup.items() if is_pickup):
            self.demands[node], self.pickups[node] = 0, loads[node]
        self._take_pickup_columns()
        self.shipments = [self._shipment(*own) for own in self._pairs()]
        self._doubt_orders_with_both_ends()
        if (loads < 0).any() or may_lack_loads(layout):
            self._refuse_missing_and_negative_loads()

    def arguments(self) -> dict[str, Any]:
        demands, pickups = (own[:, 0] if own.shape[1] == 1 else own for own in (self.demands, self.pickups))
        return {
            "demands": demands,
            "pickups": pickups if pickups.any() else None,
            "shipments": self.shipments or None,
        }

    def _refuse_missing_and_negative_loads(self) -> None:
        """A load may be left out where a stop has a pickup, or where its shipment has one."""
        paired = {node for one in self.shipments if np.any(one.load) for node in (one.pickup, one.delivery)}
        for node, row in self.customers.items():
            has_pickup_beside = self.pickups[node].any() and not self.is_pickup.get(node)
            for column in () if node in paired else self.layout.loads:
                if row.text(column).strip("-") or not has_pickup_beside:
                    self.layout.amount(row, column)

    def _doubt_orders_with_both_ends(self) -> None:
        """A pickup and a delivery elsewhere that share an order's number may be meant as a shipment."""
        layout, paired = self.layout, {node for one in self.shipments for node in (one.pickup, one.delivery)}
        rows = {
            node: row for node, row in self.customers.items() if node in self.is_pickup and node not in paired
        }
        for column in (at for at in layout.labels() if layout.words(at).has("order")):
            pickups = {
                row.text(column): row
                for node, row in rows.items()
                if self.is_pickup[node] and row.text(column)
            }
            for node, row in rows.items():
                other = pickups.get(row.text(column), row)
                if not self.is_pickup[node] and any(row.cell(at) != other.cell(at) for at in layout.axes):
                    said = f"is the same for a pickup and a delivery (lines {other.line} and {row.line})"
                    return layout.doubt(
                        [column], f"{said}; if they are one shipment, pass --column pair=HEADER"
                    )

    def _directions(self) -> dict[int, bool]:
        """For each row that says so, whether it is a pickup."""
        layout = self.layout
        if layout.has_only_pickups:
            layout.remarks.append("all goods are picked up")
            return dict.fromkeys(self.customers, True)
        for column in dict.fromkeys(
            layout.certain["type"] + layout.likely["type"] + layout.unused() * (not layout.is_pinned)
        ):
            words = {node: phrase(row.text(column)) for node, row in self.customers.items()}
            found = {node: True for node, own in words.items() if own in cell_words("pickup")}
            others = {node: False for node, own in words.items() if own in cell_words("delivery")}
            is_type = column in layout.certain["type"] + layout.likely["type"]
            is_spelled = any(len(words[node]) > 1 for node in found)
            if (
                found
                and (others or is_spelled)
                and ((is_type and is_spelled) or len(found | others) == len(words))
            ):
                layout.used[column] = "type"
                layout.remarks.append(f"{len(found):,} of the stops are pickups")
                return found | others
        return {}

    def _take_pickup_columns(self) -> None:
        """Each goes with the load that measures the same, or with the only one."""
        layout = self.layout
        columns = [at for at in layout.candidates("pickup") if at not in layout.loads]
        taken: set[int] = set()
        for column in columns:
            kind, kinds = load_kind(layout, column), [load_kind(layout, load) for load in layout.loads]
            dims = [dim for dim, own in enumerate(kinds) if own == kind]
            if not dims and len(kinds) == len(columns) == 1 and not (kind and kinds[0]):
                dims = [0]
            if len(dims) != 1 or dims[0] in taken:
                continue
            taken.add(dim := dims[0])
            layout.used[column] = "pickup"
            factor = load_factor(load_unit(layout, column), load_unit(layout, layout.loads[dim]))
            for node, row in self.customers.items():
                self.pickups[node, dim] += (
                    factor * layout.amount(row, column) if row.text(column).strip("-") else 0
                )

    def _pairs(self) -> list[tuple[int, int]]:
        """The pickup and the delivery of each shipment."""
        layout, pairs = self.layout, set()
        for column in layout.candidates("partner") + layout.candidates("pair"):
            named = {
                node: key
                for node, row in self.customers.items()
                if (key := label_key(row.text(column)).strip("-"))
            }
            is_sure = column in layout.certain["pair"] + layout.certain["partner"]
            is_key = column in layout.candidates("pair") and len({*named.values()}) < len(named)
            if found := (self._sharing_a_name if is_key else self._naming_each_other)(column, named, is_sure):
                layout.used[column] = "pair" if is_key else "partner"
                pairs |= {self._ordered(column, own) for own in found}
        return self._each_stop_once(sorted(pairs))

    def _collects(self, node: int) -> bool:
        return bool(self.is_pickup.get(node, self.pickups[node].any()))

    def _sharing_a_name(self, column: int, named: dict[int, str], is_sure: bool) -> list[list[int]]:
        """A column such as "shipment no" may number all orders. It then pairs only a pickup with a delivery."""
        groups = defaultdict(list)
        for node, key in named.items():
            groups[key].append(node)
        return [own for own in groups.values() if is_sure or len({*map(self._collects, own)}) == 2]

    def _naming_each_other(self, column: int, named: dict[int, str], is_sure: bool) -> list[list[int]]:
        """A column such as "ship to" may hold numbers that only happen to be ids as well."""
        nodes = {label_key(self.ids[node]): node for node in self.customers}
        partners = {node: nodes.get(key) for node, key in named.items()}
        are_ids = 2 * sum(other is not None for other in partners.values()) > len(named)
        mutual = sum(other is not None and partners.get(other) == node for node, other in partners.items())
        is_numbering = len(named) == len(self.customers) and 2 * mutual <= len(named)
        if all(node == other for node, other in partners.items()):
            return []  # it repeats the ids
        if not is_sure and (is_numbering or not are_ids):
            return []
        for node in (node for node, other in partners.items() if other in (None, node)):
            row = self.customers[node]
            cause = f"{self.layout.title(column)} {quoted(row.text(column))} is no other stop's id"
            raise self.layout.table.fail(row.line, cause)
        return [[node, nodes[key]] for node, key in named.items()]

    def _names_the_pickup(self, column: int) -> bool:
        """As "Pick up from" and "Pickup id" do, and "Deliver to" and "Pickup for" do not."""
        header = self.layout.words(column)
        return header.has("start") or (header.has("pickup") and not header.apart_from("pickup", "id", "stop"))

    def _ordered(self, column: int, nodes: list[int]) -> tuple[int, int]:
        """By their types, by their loads, or by a header such as "deliver to" in the first one's row."""
        layout, row = self.layout, self.customers[nodes[0]]
        if len(nodes) != 2:
            cause = f"{layout.title(column)} {quoted(row.text(column))} must be in two rows, not {len(nodes)}"
            raise layout.table.fail(row.line, cause)
        signs = [self._collects(node) - int((self.demands[node] < 0).any()) for node in nodes]
        if (
            signs[0] == signs[1]
            and not any(node in self.is_pickup for node in nodes)
            and column in layout.candidates("partner")
        ):
            signs[0] += -1 if self._names_the_pickup(column) else 1
        if signs[0] == signs[1]:
            other = self.customers[nodes[1]].line
            cause = f"of this row and line {other}, one must have the type pickup and one delivery"
            raise layout.table.fail(row.line, cause)
        return (nodes[0], nodes[1]) if signs[0] > signs[1] else (nodes[1], nodes[0])

    def _each_stop_once(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        seen: set[int] = set()
        for node in (node for pair in pairs for node in pair):
            if node in seen:
                cause = f"{quoted(self.ids[node])} is in two shipments: give it a row for each"
                raise self.layout.table.fail(self.customers[node].line, cause)
            seen.add(node)
        return pairs

    def _shipment(self, pickup: int, delivery: int) -> Shipment:
        """Either row may have the load, or both."""
        loaded, unloaded = (
            np.abs(self.demands[node]) + np.abs(self.pickups[node]) for node in (pickup, delivery)
        )
        if loaded.any() and unloaded.any() and not np.allclose(loaded, unloaded):
            cause = f"this stop's load differs from that of its pickup on line {self.customers[pickup].line}"
            raise self.layout.table.fail(self.customers[delivery].line, cause)
        self.demands[[pickup, delivery]] = self.pickups[[pickup, delivery]] = 0
        return Shipment(pickup, delivery, np.maximum(loaded, unloaded))
