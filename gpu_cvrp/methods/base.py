"""What every method shares: its budget, its options and the best plan so far."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..backends import Array
from ..errors import InputError, fraction, whole_number
from ..operators import Operators, stream

GRACE_SECONDS = 0.08  # for a last generation that is nearly done
WIDE_DEVICE = 256  # workers from which a device counts as wide


class TimeUp(Exception):
    """Ends a generation that would overrun the time limit."""


@dataclass
class Budget:
    seconds: float | None
    generations: int | None
    started: float = field(default_factory=time.perf_counter)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def left(self) -> float:
        return float("inf") if self.seconds is None else self.seconds - self.elapsed()

    def progress(self, generation: int) -> float:
        """From 0 to 1. Where there is a number of generations it alone counts, so that runs repeat."""
        if self.generations is not None:
            return generation / max(1, self.generations)
        return min(1.0, self.elapsed() / self.seconds) if self.seconds else 1.0

    def is_spent(self, generation: int) -> bool:
        return self.left() <= 0 or (self.generations is not None and generation >= self.generations)


@dataclass(frozen=True)
class Options:
    """A method's settings. Integers are counts, floats are shares from 0 to 1."""

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Any:
        kinds = {option.name: option.type for option in fields(cls)}
        for name, value in values.items():
            if name not in kinds:
                raise InputError(f"this method has no option {name!r}; it has {', '.join(kinds)}")
            if kinds[name] is bool and not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {value!r}")
            if kinds[name] is float:
                fraction(name, value)
            if kinds[name] is int:
                whole_number(name, value, 0, 2**31 - 1)
        return cls(**values)


class Best(NamedTuple):
    key: int  # as Operators.ranking gives it
    plan: Array


class Method(ABC):
    options_type: ClassVar[type[Options]]
    bytes_per_customer: ClassVar[int]  # that one individual needs at the peak of a generation

    def __init__(self, operators: Operators, budget: Budget, seed: int, population: int | None, options: Any):
        self.ops, self.xp, self.budget, self.seed, self.options = (
            operators,
            operators.xp,
            budget,
            seed,
            options,
        )
        self.generation = 0
        self.best: Best | None = None
        self.population = population or self.default_population()

    @abstractmethod
    def default_population(self) -> int: ...

    @abstractmethod
    def warm_up(self) -> None:
        """Load or compile all that the search will call. The clock starts after this."""

    @abstractmethod
    def start(self, initial: Array | None) -> None:
        """Make the first population. `initial` holds repaired plans to begin from."""

    @abstractmethod
    def advance(self) -> None:
        """Run one generation."""

    def key(self, purpose: str) -> int:
        return stream(self.seed, self.generation, purpose)

    def rng(self, purpose: str) -> np.random.Generator:
        """For steps that run on the host."""
        return np.random.default_rng(self.key(purpose))

    def offer(self, plans: Array, keys: Array) -> None:
        """Keep the best of these plans if it beats the best so far. At most two scalars leave the device."""
        lowest = int(keys.min())
        if self.best is None or lowest < self.best.key:
            self.best = Best(lowest, plans[int(keys.argmin())].copy())

    def check_time(self) -> None:
        """The back end calls this between chunks of work."""
        if self.best is not None and self.budget.left() <= -GRACE_SECONDS:
            raise TimeUp
