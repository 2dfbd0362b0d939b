"""How the default method spends a budget: how many plans, in how many parts, by how large a team, for how long."""

import math
from typing import NamedTuple

from ...engine.table import STEP_EFFORT
from .base import Budget

SMALL = 120  # up to this many customers, a full cooling ends in the same broad basin nearly every time
PART_CUSTOMERS = 500, 1_000  # the usual and the most
PART_ROUTES = 40  # a part grows past the usual to hold about this many
FEWEST_PART_ROUTES = 4  # down to this, a plan is cut finer for the sake of idle threads
THREAD_CUSTOMERS = 200  # where a plan has fewer for each thread, more plans use the threads better
STEPS_PER_CUSTOMER = 20  # in one generation
GENERATION_STEPS = 16_000  # in all: with fewer, the work between generations takes a large share
SHORTEST_COOLING = 10  # generations
FEWEST_GENERATIONS = 40  # in a time limit
LONGEST_GENERATION = 0.25  # seconds of one worker's steps, which cannot be interrupted
FEWEST_STEPS = 30  # below this, reading and writing the rows is most of a generation
TEAM_ROUNDS = 2_000  # in a generation, for the same reason
DEVICE_COOLINGS = 6  # a plan gets more workers until it has time for this many
SMALLEST_PART = 150, 10  # customers and routes; finer cuts lose more than their workers gain


class Sizes(NamedTuple):
    population: int
    parts: int
    team: int


def smallness(n: int) -> float:
    """1 up to 100 customers, and 0 from 200 on."""
    return min(1.0, max(0.0, 2 - n / 100))


def cooling_steps(n: int) -> int:
    """What one plan needs for one cooling. Past it, recombining and cooling again pays better."""
    return max(n**3 // 20, SHORTEST_COOLING * STEPS_PER_CUSTOMER * n)


def population(n: int, workers: int, budget: Budget, effort: int = STEP_EFFORT) -> int:
    """About twice the square root of the coolings that the time allows."""
    if budget.generations is not None or budget.seconds is None:
        return max(1, min(8, 800 // n))  # whatever the threads, so that the run repeats
    wanted = 2 * math.sqrt(budget.seconds * workers * 1e9 / effort / cooling_steps(n))
    if wanted < 0.75 * workers:
        return max(1, int(wanted), workers // max(2, round(n / THREAD_CUSTOMERS)))
    plans = workers * min(32, round(wanted / workers))
    return plans + (workers == 1 and plans > 2 and plans % 2)  # every second one may break rules


def parts(n: int, mean_size: float, plans: int = 1, workers: int = 1) -> int:
    """The usual number, or more where the plans would then keep all workers busy."""
    usual = max(1, round(n / min(PART_CUSTOMERS[1], max(PART_CUSTOMERS[0], PART_ROUTES * mean_size))))
    filling = math.ceil(plans * usual / workers) * workers // plans
    return max(usual, min(filling, int(n / (FEWEST_PART_ROUTES * mean_size))))


def for_device(
    n: int, mean_size: float, rounds: float, workers: int, largest_team: int, given: Sizes
) -> Sizes:
    """Sizes that keep a GPU's workers busy, each for `rounds` steps. Those that are not 0 in `given` stay.

    A worker is too slow to finish a large plan alone. So a plan gets as many as it needs, first as larger
    teams and then in more parts, and only the rest of the device goes to more plans.
    """
    needed = DEVICE_COOLINGS * cooling_steps(n) / max(1.0, rounds)
    share = workers / given.population if given.population else min(workers, needed)
    most_parts = max(1, round(n / max(SMALLEST_PART[0], SMALLEST_PART[1] * mean_size)))
    fewest_parts = given.parts or min(parts(n, mean_size), max(1, int(share)))
    team = given.team or min(largest_team, 1 << max(0, math.floor(math.log2(share / fewest_parts) + 0.25)))
    teams = max(1, workers // largest_team * max(1, largest_team // team))  # that the device holds at once
    wanted = given.parts or min(most_parts, teams, max(fewest_parts, round(share / team)))
    plans = given.population or max(1, teams // wanted if given.parts else round(teams / wanted))
    count = given.parts or max(1, min(teams // plans, wanted + wanted // 2))
    return Sizes(given.population or max(1, teams // count), count, team)


def generation_steps(n: int, sizes: Sizes) -> int:
    """For each part; with a team, its rounds."""
    plans, parts, team = sizes
    steps = max(500, STEPS_PER_CUSTOMER * n // parts, GENERATION_STEPS // (plans * parts) if n > SMALL else 0)
    fewest = min(steps, TEAM_ROUNDS, cooling_steps(n) // (SHORTEST_COOLING * parts * team))
    return max(FEWEST_STEPS, steps // team, fewest)


def waves(sizes: Sizes, workers: int, largest_team: int) -> int:
    """How many steps one worker takes for each round of the whole population."""
    together = min(sizes.team, largest_team)
    return math.ceil(sizes.population * sizes.parts / max(1, workers // together)) * -(
        -sizes.team // together
    )


class Pace:
    """Shortens generations as a time limit needs, by how long the last ones took."""

    def __init__(self, budget: Budget, steps: int, waves: int, fewest: int = FEWEST_STEPS) -> None:
        self.budget, self.most_steps, self.waves, self.fewest = budget, steps, waves, fewest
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
        return min(self.most_steps, max(self.fewest, math.ceil(seconds / self.step_seconds)))

    def record(self, steps: int, seconds: float) -> None:
        self.step_seconds = seconds / steps
        self.shortest = self.step_seconds * min(steps, self.fewest)
