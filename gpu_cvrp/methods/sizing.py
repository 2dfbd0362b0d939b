"""How the default method spends a budget: how many plans, in how many parts, for how many steps."""

import math

from ..operators import STEP_EFFORT
from .base import WIDE_DEVICE, Budget

SMALL = 120  # up to this many customers, a full cooling ends in the same broad basin nearly every time
PART_CUSTOMERS = 200
PART_ROUTES = 18  # a part grows past PART_CUSTOMERS to hold about this many
FEWEST_PART_ROUTES = 4  # down to this, a lone plan is cut in two for the sake of a second thread
STEPS_PER_CUSTOMER = 20  # in one generation
GENERATION_STEPS = 16_000  # in all: with fewer, the work between generations takes a large share
SHORTEST_COOLING = 10  # generations
FEWEST_GENERATIONS = 40  # in a time limit
LONGEST_GENERATION = 0.25  # seconds of one worker's steps, which cannot be interrupted
FEWEST_STEPS = 30  # below this, reading and writing the rows is most of a generation


def cooling_steps(n: int) -> int:
    """What one plan needs for one cooling. Past it, recombining and cooling again pays better."""
    return max(n**3 // 20, SHORTEST_COOLING * STEPS_PER_CUSTOMER * n)


def population(n: int, workers: int, budget: Budget) -> int:
    parts = max(1, round(n / PART_CUSTOMERS))
    if workers >= WIDE_DEVICE:
        return max(1, workers // parts)
    if budget.generations is not None or budget.seconds is None:
        return max(1, min(8, 800 // n))  # whatever the threads, so that the run repeats
    coolings = budget.seconds * workers * 1e9 / STEP_EFFORT / cooling_steps(n)
    if coolings < 12 * workers:
        return max(1, workers // max(2, parts))
    return workers * min(32, round(math.sqrt(coolings / workers) * (1.4 if n <= SMALL else 0.7)))


def parts(n: int, mean_size: float, plans: int) -> int:
    count = max(1, round(n / max(PART_CUSTOMERS, PART_ROUTES * mean_size)))
    is_alone = plans == 1 and n >= 2 * FEWEST_PART_ROUTES * mean_size
    return count + (count % 2 if is_alone else 0)


def generation_steps(n: int, parts: int, plans: int) -> int:
    return max(500, STEPS_PER_CUSTOMER * n // parts, GENERATION_STEPS // (plans * parts) if n > SMALL else 0)


class Pace:
    """Shortens generations as a time limit needs, by how long the last ones took."""

    def __init__(self, budget: Budget, steps: int, waves: int) -> None:
        self.budget, self.most_steps, self.waves = budget, steps, waves
        self.step_seconds = 20 * waves * STEP_EFFORT * 1e-9  # wary until measured: a GPU's workers are slow
        self.shortest = 0.0

    def steps(self) -> int:
        """For the next generation; 0 if even the shortest would mostly fall past the limit."""
        budget = self.budget
        if budget.seconds is None:
            return self.most_steps
        seconds = budget.left()
        if seconds < self.shortest / 2:
            return 0
        if budget.generations is None:
            seconds = min(seconds, budget.seconds / FEWEST_GENERATIONS, LONGEST_GENERATION * self.waves)
        elif not self.shortest and seconds > self.most_steps * self.step_seconds / 20:
            return self.most_steps  # a wary guess must not change a run that ends by its generations
        return min(self.most_steps, max(FEWEST_STEPS, math.ceil(seconds / self.step_seconds)))

    def record(self, steps: int, seconds: float) -> None:
        self.step_seconds = seconds / steps
        self.shortest = self.step_seconds * min(steps, FEWEST_STEPS)
