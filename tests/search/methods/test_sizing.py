"""How the methods fill a device, and what stays the same on all."""

import pytest
from host.real_cupy import real_cupy

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case
from gpu_cvrp.search.methods.sizing import Sizes, for_device

OPEN = Sizes(0, 0, 0)
ROUNDS = 400_000  # about ten seconds


@pytest.mark.parametrize("multiprocessors", [4, 14, 40, 108, 132])
@pytest.mark.parametrize(
    ("n", "mean_size"), [(12, 3), (100, 7), (300, 14), (1000, 23), (3000, 9), (30_000, 117)]
)
def test_most_warps_are_busy_and_none_waits_for_another(n, mean_size, multiprocessors):
    population, parts, team = for_device(n, mean_size, ROUNDS, 16 * multiprocessors, 16, OPEN)
    assert 0.8 <= population * parts * team / (16 * multiprocessors) <= 1


def test_a_plan_gets_more_workers_if_it_is_larger_or_has_less_time():
    def workers(n, rounds):
        return (sizes := for_device(n, 10, rounds, 640, 16, OPEN)).parts * sizes.team

    assert workers(100, ROUNDS) == 1 < workers(200, ROUNDS) < workers(1000, ROUNDS)
    assert workers(100, ROUNDS // 100) == 16


def test_what_the_user_gives_stays():
    assert for_device(1000, 23, ROUNDS, 640, 16, Sizes(7, 3, 5)) == (7, 3, 5)
    assert for_device(1000, 23, ROUNDS, 640, 16, Sizes(10, 0, 0)) == (10, 4, 16)
    assert for_device(1000, 23, ROUNDS, 640, 16, Sizes(0, 2, 1)) == (320, 2, 1)


@pytest.mark.parametrize(
    ("run", "population", "sizes"),
    [
        ({"steps": 3}, 1, {"parts": 1, "team": 16}),
        ({"steps": 3, "population": 2}, 2, {"parts": 1, "team": 1}),
        ({"method": "cluster-rank", "polish": 5, "population": 40, "time_limit": 1e6}, 40, {"polished": 2}),
        ({"method": "cluster-rank", "paper": True}, 100, {"polished": 2}),
    ],
)
def test_the_sizes_in_a_result_repeat_its_run_on_a_cpu(run, population, sizes):
    with real_cupy():
        on_gpu = gc.solve(case("plain"), backend="cuda", generations=3, **run)
    assert (on_gpu.population, on_gpu.sizes) == (population, sizes)
    again = {**run, "population": on_gpu.population, **on_gpu.sizes}
    assert gc.solve(case("plain"), backend="cpu", generations=3, **again).routes == on_gpu.routes


@pytest.mark.parametrize(
    ("run", "population", "sizes"),
    [
        ({"method": "ga-ls"}, 320, {}),
        ({"method": "ga-ls", "paper": True}, 200, {}),
        ({"method": "cluster-rank", "population": 400}, 400, {"polished": 320}),
        ({"method": "cluster-rank", "population": 400, "polished": 7}, 400, {"polished": 7}),
    ],
)
def test_the_genetic_methods_fill_a_device(run, population, sizes, square):
    with real_cupy(multiprocessors=20):
        result = gc.solve(square, backend="cuda", time_limit=1e6, callback=lambda progress: True, **run)
    assert (result.population, result.sizes) == (population, sizes)


def test_a_team_goes_deeper_in_as_many_rounds():
    instance, run = (
        gc.read_instance("clustered-250"),
        {"population": 1, "parts": 1, "generations": 20, "steps": 50},
    )
    alone, together = (
        sum(gc.solve(instance, seed=seed, team=team, **run).cost for seed in range(3)) for team in (1, 16)
    )
    assert together < alone
