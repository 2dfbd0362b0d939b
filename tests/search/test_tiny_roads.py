"""The default method against brute force, on one-way distances with many roads missing."""

import itertools
import math

import numpy as np
import pytest
from reference import Rules

import gpu_cvrp as gc


def optimum(rules):
    """Over every order of the customers, and every way to cut it into routes."""
    best = math.inf
    for order in itertools.permutations(range(1, rules.n + 1)):
        cheapest = [0.0]  # for each beginning of the order
        for end in range(1, rules.n + 1):
            routes = [(start, order[start:end]) for start in range(end)]
            costs = [cheapest[start] + rules.distance(route) for start, route in routes if rules.fits(route)]
            cheapest.append(min(costs, default=math.inf))
        best = min(best, cheapest[-1])
    return best


def tiny(seed):
    """An instance that has a plan, and the cost of the best one."""
    rng = np.random.default_rng(seed)
    while True:
        nodes = int(rng.integers(4, 8))
        roads = rng.integers(1, 60, (nodes, nodes)).astype(float)
        roads[rng.random((nodes, nodes)) < rng.choice([0, 0.2, 0.4, 0.55])] = math.inf
        np.fill_diagonal(roads, 0)
        demands = [0, *rng.integers(0, 10, nodes - 1)]
        instance = gc.Instance(distances=roads, demands=demands, capacity=int(rng.choice([12, 20, 60])))
        if (best := optimum(Rules(instance))) < math.inf:
            return instance, best


def test_a_route_that_no_cheapest_insertion_builds():
    roads = [[0, 19, math.inf, 23], [37, 0, 6, 15], [math.inf, 6, 0, 58], [12, 11, 5, 0]]
    instance = gc.Instance(distances=roads, demands=[0, 3, 0, 1], capacity=60)
    for seed in range(3):
        assert gc.solve(instance, generations=60, seed=seed, backend="cpu").routes == [[3, 2, 1]]


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_the_optimum_on_tiny_one_way_roads(first):
    for seed in range(first, first + 30):
        instance, best = tiny(seed)
        result = gc.solve(instance, generations=60, seed=seed, backend="cpu")
        assert (result.feasible, result.cost) == (True, best), seed
