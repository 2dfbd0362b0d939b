"""The operators on a stack of instances. Only those whose kernel is `batched` may be called."""

import copy
from functools import cached_property

import numpy as np

from ..model.packed import Stack
from ..model.problem import Stacked, member_column
from .backends import Array, Backend
from .neighbours import stacked_neighbours
from .operators import Operators

GOLDEN = 0x9E3779B97F4A7C15  # by which a draw's counter advances its key


class StackedOperators(Operators):
    """`first` counts the instances before the stack in its batch, so that chunks draw what the whole would."""

    def __init__(self, stack: Stack, backend: Backend, first: int) -> None:
        self.stack, self._members, self._first, self.instances = (
            stack,
            stack.members,
            first,
            len(stack.members),
        )
        self._open(stack.widest, backend)

    def _backend_for(self, rows: int) -> Backend:
        return self.backend.over(Stacked(self.problem, self._members, max(1, rows // self.instances)))

    def _row_key(self, key: int, rows: int) -> int:
        return (key + self._first * (rows // self.instances) * GOLDEN + 2**63) % 2**64 - 2**63

    def _fleets(self, rows: int) -> Array:
        return self.xp.repeat(member_column(self._members, "fleet").astype(np.int64), rows // self.instances)

    def for_rows(self, chosen: Array, rows: int) -> Operators:
        other = copy.copy(self)
        vars(other)["_near"] = self._near
        other._members, other.instances = self._members[chosen // (rows // self.instances)], len(chosen)
        return other

    @cached_property
    def _near(self) -> Array:
        return stacked_neighbours(self.stack)
