"""The default solver's gaps on public instances, after a fixed number of generations.

Such a run is the same on every machine. A ceiling lies about three standard errors above the search's usual mean,
so a change that only draws other random numbers passes, and a worse search fails.
"""

import statistics

import pytest

import gpu_cvrp as gc

SEEDS, GENERATIONS = range(4), 20
# For each set: its rounding, the ceiling on the mean gap in percent, and the instances.
SETS = {
    "X": (None, 1.4, ["X-n200-k36", "X-n303-k21", "X-n401-k29"]),
    "GH": ("dimacs", 1.6, ["C1_4_4", "R1_4_7", "RC2_4_3"]),
    "HFVRP": ("none", 2.2, ["X139-HD", "X167-FSMF", "X204-FSMD", "X303-FSMFD"]),
    "MDVRPTW": ("none", 2.9, ["PR11A", "PR12B", "PR17A"]),
    "Prizes": ("dimacs", 1.2, ["C1_10_3", "R1_10_5"]),
    "SiteDependent": ("none", 3.4, ["PR05", "PR09"]),
}


def gaps(data, name):
    rounding, _, stems = SETS[name]
    for stem in stems:
        instance = gc.read_instance(data / name / f"{stem}.vrp", rounding)
        best = gc.read_solution(data / name / f"{stem}.sol", instance).cost
        for seed in SEEDS:
            result = gc.solve(instance, generations=GENERATIONS, population=1, seed=seed, backend="cpu")
            assert result.feasible, (stem, seed)
            yield 100 * (result.cost / best - 1)


@pytest.mark.parametrize("name", SETS)
def test_the_mean_gap_is_under_its_ceiling(data, name):
    assert statistics.mean(gaps(data, name)) < SETS[name][1]
