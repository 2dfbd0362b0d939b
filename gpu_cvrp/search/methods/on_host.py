"""The base of methods that make one plan at a time."""

from typing import Any

from ...engine.backends.cpu import CpuBackend
from ...engine.operators import Operators
from ...model.instance import Instance
from ...model.records.problem import specialised
from .base import Budget, Method


class HostMethod(Method):
    """`ops` runs on one CPU thread. `device` is the run's back end, for work on a whole population."""

    def __init__(
        self,
        instance: Instance,
        operators: Operators,
        budget: Budget,
        seed: int,
        population: int | None,
        options: Any,
    ):
        on_host = Operators(operators.packed, CpuBackend(operators.problem, 1))
        super().__init__(instance, on_host, budget, seed, population, options)
        self.device, self.backend, self.problem = (
            operators,
            operators.backend.name,
            specialised(operators.problem),
        )
        operators.backend.between_chunks = self.check_time
