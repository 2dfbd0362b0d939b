"""The operators on a stack of instances. Only those whose kernel is `batched` may be called."""

import copy
from functools import cached_property

import numpy as np

from ..model.records.packed import Stack
from ..model.records.problem import DENSE_NODES, Stacked
from .backends import Array, Backend
from .neighbours import neighbours, table_width
from .operators import Operators

GOLDEN = 0x9E3779B97F4A7C15  # by which a draw's counter advances its key


class StackedOperators(Operators):
    """`first` counts the instances before the stack in its batch, so that chunks draw what the whole would."""

    def __init__(self, stack: Stack, backend: Backend, first: int) -> None:
        self.stack, self._first = stack, first
        self._members, self._fleet_of_each, self.instances = stack.members, stack.fleets, len(stack.fleets)
        self._open(stack.widest, backend)

    def _backend_for(self, rows: int) -> Backend:
        return self.backend.over(Stacked(self.problem, self._members, max(1, rows // self.instances)))

    def _row_key(self, key: int, rows: int) -> int:
        return (key + self._first * (rows // self.instances) * GOLDEN + 2**63) % 2**64 - 2**63

    def _fleets(self, rows: int) -> Array:
        return self.backend.asarray(self._fleet_of_each.repeat(rows // self.instances))

    def for_rows(self, chosen: Array, rows: int) -> Operators:
        other = copy.copy(self)
        vars(other)["_near"] = self._near
        owners, other.instances = chosen // (rows // self.instances), len(chosen)
        other._members, other._fleet_of_each = self.take(self._members, owners), self._fleet_of_each[owners]
        return other

    @cached_property
    def _near(self) -> Array:
        """That of each member in turn, padded with 0 to the widest's. The host makes those of the largest."""
        nodes, rows = self.n + 1, (self.n + 1) * self.instances
        own = {
            position: neighbours(packed)
            for position, packed in self.stack.alone.items()
            if not (packed.problem.dense or packed.problem.n < DENSE_NODES)
        }
        if len(own) == self.instances:
            tables = np.zeros((rows, table_width(self.n)), np.int16)
        else:
            tables = self.call("rich_nearest" if self.problem.types else "nearest", nodes, rows=rows)[0]
            tables = self.backend.to_host(tables) if own else tables
        for position, table in own.items():
            tables[position * nodes :][: len(table), : table.shape[1]] = table
        return self.backend.asarray(tables)
