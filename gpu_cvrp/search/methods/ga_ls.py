"""The genetic local search of Sadok (2020)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...engine.backends import Array
from .base import MENDING_STEPS, Method, PaperOptions


@dataclass(frozen=True)
class GaLsOptions(PaperOptions):
    replaced_share: float = 0.03  # of the population, the worst, made anew at random in each generation
    roulette_mothers: bool = False  # otherwise each plan is a mother once, and only fathers are drawn

    PAPER: ClassVar[dict[str, Any]] = {"roulette_mothers": True}


class GaLs(Method):
    options_type = GaLsOptions
    bytes_per_customer = 40
    paper_generations = 30_000

    def default_population(self) -> int:
        return max(200, self.ops.backend.workers) if self.fills_device and not self.options.paper else 200

    def warm_up(self) -> None:
        mending = ("repair", "ruin_recreate")
        breeding = "swap_routes", "relocate", "two_opt", "take_rows"
        self.ops.load("nearest_neighbour", *breeding, "split_tours", "evaluate", "ranking", *mending)

    def start(self, initial: Array | None) -> None:
        ops = self.ops
        for count in (1, self.population):  # one first, so that even the shortest run ends with a plan
            self.plans = ops.mended(ops.nearest_neighbour(count, self.key("start")), MENDING_STEPS)
            if initial is not None:
                self.plans[:1] = initial
            self.keys = ops.ranking(self.plans)
            self.offer(self.plans, self.keys)

    def advance(self) -> None:
        ops, rng = self.ops, self.rng("generation")
        mothers = self.roulette(rng) if self.options.roulette_mothers else slice(None)
        children = ops.swap_routes(self.plans[mothers], self.plans[self.roulette(rng)], self.key("swap"))
        children = ops.two_opt(ops.relocate(children, self.key("relocate")))
        plans, keys = self.better(self.plans[mothers], self.keys[mothers], children)
        if count := round(self.options.replaced_share * self.population):
            tours = rng.permuted(np.tile(np.arange(1, ops.n + 1, dtype=np.int16), (count, 1)), axis=1)
            strangers = ops.mended(ops.split_tours(ops.backend.asarray(tours)), 0)
            worst = self.xp.argsort(keys, kind="stable")[-count:]
            plans[worst], keys[worst] = strangers, ops.ranking(strangers)
        self.plans, self.keys = plans, keys

    def roulette(self, rng: np.random.Generator) -> Array:
        """A row for each place in the population, with chances in inverse proportion to cost."""
        wheel = ((1 << 60) // self.population // (self.keys + 1) + 1).cumsum()
        spins = self.ops.backend.asarray(rng.integers(0, 1 << 63, self.population))
        return self.xp.searchsorted(wheel, spins % wheel[-1], side="right")
