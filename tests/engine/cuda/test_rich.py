"""The kernels for rich instances and for great circles, run on the host, against the Numba twins."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from host.real_cupy import real_cupy
from host.strict_cupy import installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import around_the_globe
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, RICH_CASES, TABLE_RULES, rich_case, with_rules
from gpu_cvrp.diagnostics.verify import differing_operators
from gpu_cvrp.engine.table import OPERATORS

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")


@pytest.mark.parametrize("name", RICH_CASES)
def test_every_operator(name):
    with installed(lane_order="shuffled") as cupy:
        assert differing_operators(rich_case(name), 9) == []
    assert {re.sub(r"_\d+$", "", launch.name) for launch in cupy.launches} >= {
        key for key, own in OPERATORS.items() if own.rich and not own.day
    }


@pytest.mark.parametrize("seed", range(12))
def test_random_mixes_in_global_memory(seed):
    rng = np.random.default_rng(seed)
    instance = with_rules(
        int(rng.integers(2, 70)), {rule for rule in EVERY_RULE if rng.random() < 0.4} | {"types"}, rng
    )
    with installed(shared_bytes=0, lane_order="reversed"):
        assert differing_operators(instance, 4, seed) == []


@pytest.mark.parametrize("name", ["mixed fleet", "every rich rule"])
def test_no_lanes_race(name):
    with installed(mode="trace") as cupy:
        assert differing_operators(rich_case(name), 2) == []
    assert cupy.traced > 0


def test_decode_with_several_depots():
    instance = rich_case("prizes")
    catalogue = gc.Catalogue.build(instance)
    with real_cupy():
        found, expected = (
            ev.to_host(ev.decode(ev.random_genes(catalogue, 9), catalogue))
            for ev in (gc.Evaluator(instance, name) for name in ("cuda", "cpu"))
        )
    assert np.array_equal(found, expected)


def test_a_planted_bug_is_caught():
    right = "clashes + rule.clash(whole, stop)"
    with installed(edit=lambda code: code.replace(right, "clashes") if "rich_evaluate(" in code else code):
        assert differing_operators(rich_case("windows"), 4) == ["rich_evaluate"]


def test_great_circles_give_the_same_plan():
    instance = around_the_globe()
    with installed():
        on_gpu, on_cpu = (
            gc.solve(instance, backend=name, generations=2, population=1, steps=30, team=2)
            for name in ("cuda", "cpu")
        )
    assert (
        on_gpu.feasible
        and on_gpu.routes == on_cpu.routes
        and on_gpu.history[-1].cost == on_cpu.history[-1].cost
    )


@pytest.mark.parametrize(
    "rules", [{"windows", "max_duration", "counts"}, {"shifts", "matrix", "open", "types"}]
)
def test_end_depots_and_loading(rules):
    instance = with_rules(25, {*TABLE_RULES, *rules}, np.random.default_rng(0))
    idle = replace(instance.fleet[0], max_duration=20)  # which is over before it is loaded
    with installed(lane_order="shuffled"):
        assert differing_operators(instance.replace(fleet=[*instance.fleet, idle]), 4) == []
