"""What every method shares: its budget, its options and the best plan so far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...engine.backends import Array
from ...engine.memory import require_memory
from ...engine.operators import REPAIR_STEPS, Operators, stream
from ...errors import InputError, fraction, whole_number
from ...model.arrays import host_array, library_of
from ...model.instance import Instance
from ...model.plans import to_plans
from ...model.solution import Solution
from ...stopwatch import Stopwatch

MENDING_STEPS = 200  # of ruin and recreate, for a constructed plan that breaks a rule
GRACE_SECONDS = 0.08  # for a last generation that is nearly done


class TimeUp(Exception):
    """Ends a generation that would overrun the time limit."""


@dataclass
class Budget:
    seconds: float | None
    generations: int | None
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    def elapsed(self) -> float:
        return self.stopwatch.elapsed()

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
        checked = {}
        for name, value in values.items():
            if name not in kinds:
                raise InputError(f"this method has no option {name!r}; it has {', '.join(kinds)}")
            if kinds[name] is bool and not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {value!r}")
            if kinds[name] is float:
                value = fraction(name, value)
            checked[name] = whole_number(name, value, 0, 2**31 - 1) if kinds[name] is int else value
        return cls(**checked)


@dataclass(frozen=True)
class PaperOptions(Options):
    """Of a published method. With `paper`, PAPER replaces the defaults that depart from the publication."""

    paper: bool = False

    PAPER: ClassVar[dict[str, Any]] = {}

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Any:
        return super().checked({**cls.PAPER, **values} if values.get("paper") else values)


class Best(NamedTuple):
    key: Any  # as Operators.ranking gives it
    plan: Array


class Method(ABC):
    """A generation never changes an array of `saved` in place, so a state stays valid while the run goes on."""

    options_type: ClassVar[type[Options]]
    bytes_per_customer: ClassVar[int]  # that one individual needs at the peak of a generation
    paper_generations: ClassVar[int | None] = None  # at which a run without a budget stops
    saved: ClassVar[tuple[str, ...]] = ("plans", "keys")  # with `best`, all that a checkpoint needs
    sized: ClassVar[tuple[str, ...]] = ()  # attributes that stand for options of the same name
    # The saved keys of a method that keeps them on the host, where it needs no array operation of the device.
    on_host: ClassVar[tuple[str, ...]] = ()
    plans: Array
    keys: Array  # of `plans`, as Operators.ranking gives them

    def __init__(
        self,
        instance: Instance,
        operators: Operators,
        budget: Budget,
        seed: int,
        population: int | None,
        options: Any,
    ):
        self.ops, self.xp, self.backend = operators, operators.xp, operators.backend.name
        self.instance = instance
        self.device = operators  # for work on a whole population, where `ops` is kept on the host
        self.budget, self.seed, self.options = budget, seed, options
        self.generation = 0
        self.best: Best | None = None
        self.given_population = population
        # A run with a population and a number of generations must be the same on every device.
        self.fills_device = operators.backend.largest_team > 1 and None in (population, budget.generations)
        self.resize(population or self.default_population())
        operators.backend.between_chunks = self.check_time

    def resize(self, population: int) -> None:
        self.population = population
        self.rows = population * self.ops.instances  # the populations of all instances, one after another
        needed = self.rows * self.bytes_per_customer * self.ops.n
        require_memory(f"a population of {population:,}", needed, self.ops.backend)

    def sizes(self) -> dict[str, int]:
        """The options that can depend on the device, as they are in this run."""
        return {name: getattr(self, name) for name in self.sized}

    @abstractmethod
    def default_population(self) -> int: ...

    @abstractmethod
    def warm_up(self) -> None:
        """Load or compile the operators that the search will call."""

    @abstractmethod
    def start(self, initial: Array | None) -> None:
        """Make the first population. `initial` holds repaired plans to begin from."""

    @abstractmethod
    def advance(self) -> None:
        """Run one generation."""

    def begin(self, solution: Solution | None) -> None:
        self.start(None if solution is None else self.adopt(solution))

    def step(self) -> None:
        self.advance()
        self.generation += 1

    def placed(self, keys: Array) -> Array:
        """Keys, where this method keeps them."""
        return host_array(keys) if self.on_host else self.ops.backend.asarray(keys)

    def ranking(self, plans: Array) -> Array:
        return self.placed(self.ops.ranking(plans))

    def close(self) -> None:  # noqa: B027
        """The run is over."""

    def adopt(self, solution: Solution) -> Array:
        """A plan from outside as one repaired row, which also competes for the best."""
        plans = self.ops.backend.asarray(to_plans([solution]).astype(np.int16))
        plans = self.ops.repair(plans, REPAIR_STEPS)[0]
        self.offer(plans, self.ranking(plans))
        return plans

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.saved}

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        """Carry on from a `state` whose arrays are on the host."""
        for name in self.saved:
            value = state[name]
            setattr(self, name, value if name in self.on_host else self.ops.uploaded(value))

    def emigrants(self, count: int) -> tuple[Array, Array]:
        """The best plans of the population and their keys, for another island."""
        rows = self.xp.argsort(self.keys, kind="stable")[:count]
        return self.plans[rows], self.keys[rows]

    def welcome(self, plans: Array, keys: Array) -> None:
        """Let feasible plans from another island, best first, replace worse ones here."""
        self.plans, self.keys = self.displaced(self.plans, self.keys, plans, keys)

    def displaced(self, plans: Array, keys: Array, others: Array, other_keys: Array) -> tuple[Array, Array]:
        """Copies, with each of the worst rows replaced by one of `others` if that is better."""
        xp, keys = library_of(keys), keys.copy()
        worst, chosen = xp.argsort(keys, kind="stable")[::-1][: len(others)], xp.arange(len(keys))
        others, other_keys = others[: len(worst)], other_keys[: len(worst)]
        self.offer(others, other_keys)
        chosen[worst] = xp.where(other_keys <= keys[worst], len(keys) + xp.arange(len(worst)), worst)
        keys[worst] = xp.minimum(keys[worst], other_keys)
        return self.ops.take(plans, chosen, others), keys

    def better(
        self, plans: Array, keys: Array, others: Array, other_keys: Array = None
    ) -> tuple[Array, Array]:
        """Row by row, `others` where they are no worse than `plans`."""
        other_keys = self.ranking(others) if other_keys is None else other_keys
        self.offer(others, other_keys)
        return self.ops.replaced(plans, others, other_keys <= keys), library_of(keys).minimum(
            keys, other_keys
        )

    def key(self, purpose: str) -> int:
        return stream(self.seed, self.generation, purpose)

    def rng(self, purpose: str) -> np.random.Generator:
        """For steps that run on the host."""
        return np.random.default_rng(self.key(purpose))

    def offer(self, plans: Array, keys: Array) -> None:
        """Keep the best of these plans if it beats the best so far. At most two scalars leave the device."""
        keys = library_of(keys).ascontiguousarray(keys)  # CuPy reduces a strided view on one block
        lowest = int(keys.min())
        if self.best is None or lowest < self.best.key:
            self.best = Best(lowest, self.ops.backend.copy(plans[int(keys.argmin())]))

    def check_time(self) -> None:
        """The back end calls this between chunks of work."""
        if self.best is not None and self.budget.left() <= -GRACE_SECONDS:
            raise TimeUp
