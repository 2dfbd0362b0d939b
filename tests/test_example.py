"""The worked example of Frutos and Tohme (2012)."""

import pytest

import gpu_cvrp as gc

CHROMOSOMES = [
    ([3, 3, 2, 1, 4, 2, 3, 2, 1, 1], [[1, 3], [2, 5], [4], [6, 7], [8, 9], [10]], 205.61),
    ([5, 2, 1, 5, 1, 4, 2, 2, 1, 1], [[1, 5], [2, 3], [4, 9], [6, 10], [7, 8]], 201.40),
    ([3, 3, 2, 5, 1, 4, 2, 2, 1, 1], [[1, 3], [2, 5], [4, 9], [6, 10], [7, 8]], 201.65),
    ([3, 3, 2, 5, 1, 2, 2, 2, 1, 1], [[1, 3], [2, 5], [4, 9], [6, 7], [8, 10]], 205.55),
]


@pytest.mark.parametrize(("genes", "routes", "cost"), CHROMOSOMES)
def test_the_papers_chromosomes(genes, routes, cost):
    instance = gc.read_instance("example")
    catalogue, ev = gc.Catalogue.build(instance), gc.Evaluator(instance, "cpu")
    assert (len(catalogue), catalogue.complete) == (55, True)
    plans = ev.decode([genes], catalogue)
    assert gc.to_routes(plans[0]) == routes
    assert ev.costs(plans)[0] == cost


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cluster-rank", "generations": 3},
        {"method": "cluster-rank", "generations": 10, "polish": 0},
        {"method": "cluster-rank", "generations": 60, "paper": True, "population": 2000},
        {"generations": 3},
    ],
)
def test_the_optimum_is_reached(options):
    result = gc.solve(gc.read_instance("example"), backend="cpu", **options)
    assert result.cost == pytest.approx(146.87)
    assert sorted(map(sorted, result.routes)) == [[1, 9], [2, 8], [3, 7], [4, 10], [5, 6]]
