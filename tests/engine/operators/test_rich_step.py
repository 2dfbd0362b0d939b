"""The rich annealer against plain Python, step by step."""

import numpy as np
import pytest
from reference import draw
from reference_rich import RichRules, typed_routes
from reference_rich_annealing import Packing, Search, anneal

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, with_rules
from gpu_cvrp.model.records.problem import ACROSS_GAPS

HEAT = 0.25


def steps_kept(instance, seed, rounds, team, weight=0, mending=0):
    """Compares one run."""
    ops = gc.Evaluator(instance, "cpu")._operators
    packed, start = ops.packed, ops.repair(np.zeros((1, 1), np.int16), 0, fewest=seed % 2)[0]
    scales = round(packed.cost_scale), round(packed.load_scales[0])
    packing = Packing(
        ops._near.tolist(), *scales, packed.problem.near_shift, instance._rules.clock is not None
    )
    assert packed.scale == 1
    settings = ops.thresholds, seed, rounds, team, round(HEAT * 65536), mending, np.array([weight])
    current, best, _, weights = ops.call("rich_recreate", start, ops._fleets(1), ops._near, *settings)
    search = Search(
        RichRules(instance), packing, typed_routes(start[0]), weight, settings[4], mending == ACROSS_GAPS
    )
    *expected, kept = anneal(search, ops.thresholds.tolist(), draw(seed, 0), rounds, team, mending)
    assert [typed_routes(current[0]), typed_routes(best[0])] == expected and weights[0] == search.weight
    return kept


@pytest.mark.parametrize("team", [1, 4])
@pytest.mark.parametrize("seed", range(20))
def test_random_mixes_of_rules(seed, team):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in EVERY_RULE if rng.random() < 0.4} | {
        ("windows", "types", "prizes", "depots")[seed % 4]
    }
    instance = with_rules(int(rng.integers(8, 45)), rules - {"unrounded", "speed"}, rng)
    assert steps_kept(instance, seed, 140 // team, team, weight=-(seed % 3 == 0)) > 0


def test_long_routes():
    rng = np.random.default_rng(0)
    opens = np.r_[0, rng.integers(0, 2000, 90)]
    instance = gc.Instance(
        coords=rng.integers(0, 60, (91, 2)),
        demands=np.r_[0, np.ones(90)],
        fleet=[gc.VehicleType(45, 3, fixed_cost=200)],
        time_windows=np.c_[opens, np.r_[5000, opens[1:] + 1500]],
        rounding="nearest",
    )
    assert steps_kept(instance, 0, 40, 1) > 5


@pytest.mark.parametrize("mending", [1, ACROSS_GAPS])
def test_mending_on_few_roads(mending):
    rng = np.random.default_rng(1)
    roads = np.where(rng.random((13, 13)) < 0.2, rng.integers(1, 30, (13, 13)), np.inf)
    roads[np.arange(13), np.roll(np.arange(13), -1)] = 9
    instance = gc.Instance(
        distances=roads, demands=np.r_[0, np.ones(12)], fleet=[gc.VehicleType(20, fixed_cost=1)]
    )
    assert steps_kept(instance, 0, 150, 2, mending=mending) > 0
