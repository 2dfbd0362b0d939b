"""The schedule of the default method: coolings that fill the budget, with selection and breeding between."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...engine.backends import Array
from ...engine.operators import cooled
from . import sizing
from .base import Method, Options, TimeUp

QUENCH = 0.04  # the last share of a cooling, in which the temperature runs down to 0
LAST_STRETCH = 0.08  # of the last cooling


@dataclass(frozen=True)
class AnnealingOptions(Options):
    start_temperature: float = 0.4  # temperatures are shares of the mean edge
    reheat_temperature: float = 0.22  # for later coolings, and for a plan given to start from
    end_temperature: float = 0.03
    steps: int = 0  # for each part in a generation, or rounds of its team; 0 to choose
    independent: bool = False  # no selection and no recombination: one cooling of each plan


class Annealing(Method):
    """Each row has the plan that it anneals, the best found in this cooling, and the elite of earlier ones.

    The plans stay on the device. Their keys come to the host, which decides what `ops.take` is to copy.
    """

    saved: ClassVar[tuple[str, ...]] = (
        *("plans", "found", "found_keys", "elite", "elite_keys"),
        *("parts", "top_heat", "haste", "opening", "end", "selections"),
    )
    on_host: ClassVar[tuple[str, ...]] = ("found_keys", "elite_keys")
    parts = 1  # into which each plan is cut
    team = 1  # of workers for each part
    fewest_steps = sizing.FEWEST_STEPS  # in a generation, under a time limit
    steps_made = 0  # by all workers, in this process
    warmth = 1.0  # multiplies the temperature at which a cooling starts

    @abstractmethod
    def cooling_steps(self) -> int:
        """What one plan needs for one cooling."""

    @abstractmethod
    def anneal(self, steps: int, heat: float) -> None: ...

    @abstractmethod
    def select(self) -> None:
        """Favour the better of `plans`, during the last cooling."""

    @abstractmethod
    def breed(self) -> None:
        """Update the elite, and make the plans of the next cooling from it."""

    def populate(self, plans: Array, keys: Array, is_given: bool) -> None:
        """Start every row from its instance's plan."""
        self.offer(plans, keys)
        self.plans = self.found = self.elite = self.spread(plans)
        self.found_keys = self.elite_keys = keys.repeat(self.population)
        self.top_heat = self.options.reheat_temperature if is_given else self.options.start_temperature
        self.haste = 1.0  # how many times shorter than usual this cooling is
        self.opening, self.end, self.selections = 0.0, 1.0, 0  # of this cooling, in the budget
        self.set_pace()

    def spread(self, plans: Array) -> Array:
        """From a plan for each instance to one for each row."""
        return self.ops.take(plans, np.arange(self.rows) // self.population)

    def set_pace(self) -> None:
        sizes, backend = sizing.Sizes(self.population, self.parts, self.team), self.ops.backend
        steps = self.options.steps or sizing.generation_steps(self.ops.n, sizes)
        waves = sizing.waves(sizes._replace(population=self.rows), backend.workers, self.ops.largest_team)
        self.pace = sizing.Pace(self.budget, steps, waves, self.fewest_steps)

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        super().restore(state, same_budget)
        self.set_pace()
        if not same_budget:  # what is left of the new one is a cooling of its own
            self.opening, self.end, self.selections = self.budget.progress(self.generation), 1.0, 0
            self.top_heat = self.options.reheat_temperature

    def advance(self) -> None:
        progress, began = self.budget.progress(self.generation), self.budget.elapsed()
        steps, interacting = self.pace.steps(), self.population > 1 and not self.options.independent
        if steps == 0:
            raise TimeUp
        if interacting and self.end < 1 and progress >= self.end - 1e-9:
            self.breed()
            self.opening, self.top_heat = progress, self.options.reheat_temperature
            if self.ops.n <= sizing.SMALL:  # quick or hot coolings find the narrow basins
                quick, hot = self.rng("cooling").random(2).tolist()
                self.haste, self.top_heat = 20**quick, min(1.0, self.top_heat * 5**hot)
            self.plan_cooling()
        elif interacting and self.generation < 3 and not self.opening:
            self.plan_cooling()  # again, as the pace becomes known
        cooling = min(1.0, max(0.0, progress - self.opening) / max(1e-9, self.end - self.opening))
        due = int(cooling * self.selections_per_cooling())
        if interacting and self.end == 1 and due > self.selections:
            self.selections = due
            self.select()
        if self.end == 1 and cooling > 1 - LAST_STRETCH:
            self.gather()
        heat = cooled(*self.temperatures(), cooling)
        heat *= min(1.0, (1 - cooling) / QUENCH)
        steps = min(steps, self.usual_steps())
        self.anneal(steps, heat)
        self.steps_made += steps * self.rows * self.parts * self.team
        self.pace.record(steps, self.budget.elapsed() - began)

    def temperatures(self) -> tuple[float, float]:
        """Between which this cooling runs."""
        return self.top_heat * self.warmth, self.options.end_temperature

    def gather(self) -> None:
        """Before each generation of the last stretch of the budget."""

    def by_rank(self, keys: Array, purpose: str) -> Array:
        """As many rows as there are keys, drawn by the rank of their key."""
        return self.ops.backend.to_host(self.ops.select(keys, len(keys), self.key(purpose)))

    def selections_per_cooling(self) -> float:
        return 1 + math.log2(self.population)

    def usual_steps(self) -> int:
        return self.options.steps or math.ceil(self.pace.most_steps / math.sqrt(self.haste))

    def plan_cooling(self) -> None:
        """Divide what is left of the budget into coolings of about the right length."""
        steps, budget = self.cooling_steps() / (self.parts * self.team) / self.haste, self.budget
        if budget.generations is not None:
            share = steps / self.usual_steps() / budget.generations
        else:
            share = steps * self.pace.step_seconds / (budget.seconds or 1.0)
        coolings = round((1 - self.opening) / share)
        self.end = self.opening + (1 - self.opening) / coolings if coolings > 1 else 1.0

    def emigrants(self, count: int) -> tuple[Array, Array]:
        plans, keys = self.better(self.elite, self.elite_keys, self.found, self.found_keys)
        rows = np.argsort(keys, kind="stable")[: min(count, max(1, self.population // 4))]
        return self.ops.take(plans, rows), keys[rows]

    def welcome(self, plans: Array, keys: Array) -> None:
        self.elite, self.elite_keys = self.displaced(self.elite, self.elite_keys, plans, keys)
