"""The default method: plans anneal in parts, and are recombined between coolings. See docs/methods.md."""

from dataclasses import dataclass

from ..backends import Array
from ..problem import INFEASIBLE, ROUTES
from ..sequential.savings import load_savings
from . import sizing
from .annealing import Annealing, AnnealingOptions
from .base import MENDING_STEPS

LONG_ROUTES = 30  # mean stops from which 2-opt runs between generations


@dataclass(frozen=True)
class RuinRecreateOptions(AnnealingOptions):
    parts: int = 0  # into which each plan is cut; 0 to choose
    team: int = 0


class RuinRecreate(Annealing):
    options_type = RuinRecreateOptions
    bytes_per_customer = 60
    saved = (*Annealing.saved, "weights", "mean_size")

    def default_population(self) -> int:
        return sizing.population(self.ops.n, self.ops.backend.workers, self.budget)

    def warm_up(self) -> None:
        self.ops.load("repair", "evaluate", "cut", "ruin_recreate", "merge", "two_opt", "select_ranks")
        load_savings()

    def start(self, initial: Array | None) -> None:
        ops = self.ops
        plans = (
            ops.repair(ops.savings(1, self.rng("start")), MENDING_STEPS)[0] if initial is None else initial
        )
        self.mean_size = ops.n / max(1, int(ops.evaluate(plans)[0, ROUTES]))
        self.parts = min(ops.n, self.options.parts or sizing.parts(ops.n, self.mean_size, self.population))
        self.weights = ops.first_weights(self.population, soft=self.population > 2)
        self.populate(plans, ops.ranking(plans), is_given=initial is not None)

    def cooling_steps(self) -> int:
        return sizing.cooling_steps(self.ops.n)

    def anneal(self, steps: int, heat: float) -> None:
        ops = self.ops
        if self.parts == 1:
            self.plans, best, _, self.weights = ops.anneal(
                self.plans, steps, heat, self.key("anneal"), weights=self.weights, team=self.options.team or 1
            )
        else:
            pieces, allowances = ops.cut(self.plans, self.parts, self.key("cut"))
            annealed = ops.anneal(pieces, steps, heat, self.key("anneal"), allowances=allowances, team=self.options.team or 1)
            self.plans, best = ops.join(annealed.current, self.parts), ops.join(annealed.best, self.parts)
        if self.mean_size >= LONG_ROUTES:
            self.plans = ops.two_opt(self.plans)
        self.remember(best)
        if self.mean_size >= LONG_ROUTES or (self.best is not None and self.best.key >= INFEASIBLE):
            self.remember(self.plans)

    def remember(self, plans: Array) -> None:
        self.found, self.found_keys = self.better(self.found, self.found_keys, plans)

    def select(self) -> None:
        """Replace every plan by the merge of two drawn by rank. Close relatives add up their gains this way."""
        ops, keys = self.ops, self.ops.ranking(self.plans)
        mothers, fathers = (
            ops.select(keys, self.population, self.key(who)) for who in ("mothers", "fathers")
        )
        children = ops.merge(self.plans[mothers], self.plans[fathers])
        self.plans = self.better(self.plans[mothers], keys[mothers], children)[0]

    def breed(self) -> None:
        """Start each row anew from its elite plan, with the routes of one region taken from another's."""
        ops, count = self.ops, self.population
        merged = self.better(self.found, self.found_keys, ops.merge(self.found, self.elite))[0]
        self.elite, self.elite_keys = self.better(self.elite, self.elite_keys, merged)
        fathers = ops.select(self.elite_keys, count, self.key("donors"))
        fathers = self.xp.where(fathers == self.xp.arange(count), (fathers + 1) % count, fathers)
        regions = int(self.rng("regions").integers(2, 5))
        hers, his = (
            ops.cut(parents, regions, self.key("region"))[0].reshape(count, regions, -1)
            for parents in (self.elite, self.elite[fathers])
        )
        hers[:, 0] = his[:, 0]  # both first parts lie around the same customer
        self.plans = self.found = ops.repair(hers.reshape(count, -1), 0, fewest=2)[0]
        self.found_keys = ops.ranking(self.plans)

    def welcome(self, plans: Array, keys: Array) -> None:
        """In the last cooling, the worst plans also merge with the migrants."""
        super().welcome(plans, keys)
        if self.end == 1:
            ops, own_keys = self.ops, self.ops.ranking(self.plans)
            worst = self.xp.argsort(own_keys, kind="stable")[::-1][: len(plans)]
            merged = ops.merge(plans[: len(worst)], self.plans[worst])
            self.plans = self.displaced(self.plans, own_keys, merged, ops.ranking(merged))[0]
