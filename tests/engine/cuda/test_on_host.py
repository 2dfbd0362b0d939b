"""The CUDA sources, run on the host through the real back end, against the Numba twins."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from host.build import KernelError
from host.strict_cupy import installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, batches, case, rough_plans
from gpu_cvrp.diagnostics.day_cases import day_case
from gpu_cvrp.diagnostics.rich_cases import RICH_CASES, rich_case
from gpu_cvrp.diagnostics.verify import differing_in_packing, differing_on_batch, differing_operators
from gpu_cvrp.engine.backends import cuda
from gpu_cvrp.engine.packing_table import PACKING_OPERATORS
from gpu_cvrp.engine.table import OPERATORS

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")

PLAIN = [name for name, operator in OPERATORS.items() if not (operator.rich or operator.packs)]
SMALL = [name for name in CASES if name != "no matrix"]


@pytest.mark.parametrize("name", SMALL)
def test_every_operator_in_shared_memory(name):
    with installed(lane_order="shuffled") as cupy:
        assert differing_operators(case(name), 33) == []
    assert {re.sub(r"_\d+$", "", launch.name) for launch in cupy.launches} == set(PLAIN)
    assert all(
        launch.shared_bytes for launch in cupy.launches if launch.name in ("repair", "two_opt", "decode")
    )


@pytest.mark.parametrize("name", SMALL)
def test_every_operator_in_global_memory(name):
    with installed(shared_bytes=0, lane_order="reversed") as cupy:
        assert differing_operators(case(name, seed=1), 6, seed=1) == []
    assert not any(launch.shared_bytes for launch in cupy.launches)


@pytest.mark.parametrize("settings", [{"mode": "trace"}, {"shared_bytes": 0, "lane_order": "reversed"}])
def test_the_packing_operators(settings):
    with installed(**settings) as cupy:
        assert differing_in_packing() == []
    assert {re.sub(r"_\d+$", "", launch.name) for launch in cupy.launches} == set(PACKING_OPERATORS)


def test_every_operator_without_a_matrix():
    with installed(lane_order="forward"):
        assert differing_operators(case("no matrix"), 2) == []


@pytest.mark.parametrize("population", [0, 1])
@pytest.mark.parametrize("name", ["plain", "every rule"])
def test_the_smallest_populations(name, population):
    with installed():
        assert differing_operators(case(name), population) == []


def test_work_cut_into_several_launches(monkeypatch):
    monkeypatch.setattr(cuda, "LAUNCH_EFFORT", 1)
    monkeypatch.setattr(cuda, "SCRATCH_SHARE", 0)
    with installed(shared_bytes=0) as cupy:
        assert differing_operators(case("ties"), 9) == []
    assert sum(launch.name == "two_opt" for launch in cupy.launches) == 3


@pytest.mark.parametrize("name", ["plain", "long routes", "many routes", "every rule"])
def test_no_lanes_race(name):
    with installed(mode="trace") as cupy:
        assert differing_operators(case(name), 3) == []
    assert cupy.traced > 0


def test_under_address_and_undefined_behaviour_sanitizers():
    libraries = [
        subprocess.getoutput(f"g++ -print-file-name={name}") for name in ("libasan.so", "libstdc++.so")
    ]
    if not all(map(os.path.isabs, libraries)):
        pytest.skip("g++ has no AddressSanitizer here")
    script = """if True:
        from host.strict_cupy import installed
        from gpu_cvrp.diagnostics.cases import CASES, batches, case
        from gpu_cvrp.diagnostics.day_cases import DAY_CASES, day_case
        from gpu_cvrp.diagnostics.rich_cases import RICH_CASES, rich_case
        from gpu_cvrp.diagnostics.verify import differing_in_packing, differing_on_batch, differing_operators
        for turn, name in enumerate(CASES):
            for shared_bytes in (164 * 1024, 0)[name == "no matrix":]:
                with installed(mode="sanitize", shared_bytes=shared_bytes):
                    assert differing_operators(case(name), 1 if name == "no matrix" else 4) == [], name
        for name in RICH_CASES:
            with installed(mode="sanitize", shared_bytes=len(name) % 2 * 164 * 1024):
                assert differing_operators(rich_case(name), 2) == [], name
        with installed(mode="sanitize"):
            assert differing_on_batch(batches()["batch with every rule"], 1) == []
            assert differing_in_packing() == []
            for name in DAY_CASES:
                assert differing_operators(day_case(name), 2) == [], name
        print("clean")
    """
    # Fill Numba's cache first: its compiler crawls under the sanitizer.
    for instance in (case("plain"), case("every rule"), *map(rich_case, RICH_CASES), day_case("reloads")):
        with installed():
            differing_operators(instance, 1)
    with installed():
        differing_on_batch(batches()["batch with every rule"], 1)
        differing_in_packing()
    path = os.pathsep.join([str(Path(__file__).parents[2]), str(Path(gc.__file__).parents[1])])
    sanitizers = {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    }
    done = subprocess.run(
        [sys.executable, "-c", script],
        env={**os.environ, **sanitizers, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "clean", done.stderr[-4000:]


@pytest.mark.parametrize(
    ("old", "new", "operator"),
    [
        ("(other < best.other)", "(other > best.other)", "two_opt"),
        (
            "is_first_with(customer) && customer && !test_bit(seen",
            "is_first_with(customer) && customer > 1 && !test_bit(seen",
            "repair",
        ),
    ],
)
def test_a_planted_bug_is_caught(old, new, operator):
    with installed(edit=lambda code: code.replace(old, new)):
        assert differing_operators(case("ties"), 33) == [operator]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("guest.customer;\n        __syncwarp();", "guest.customer;\n        ballot(true);", "race"),
        ("atomicOr(&bits[at >> 5], 1u << (at & 31))", "bits[at >> 5] |= 1u << (at & 31)", "race"),
        ("complete &= !plan.strain && !count_broken(p, plan);", "if (lane()) __syncwarp();", "diverged"),
    ],
)
def test_a_planted_fault_of_synchronisation_is_caught(old, new, complaint):
    with installed(mode="trace", edit=lambda code: code.replace(old, new) if "repair(" in code else code):
        ev = gc.Evaluator(case("plain"), "cuda")
        with pytest.raises(KernelError, match=complaint):
            ev.repair(rough_plans(40, 2, np.random.default_rng(0)))


@pytest.mark.parametrize(
    "barrier",
    [
        "[worker()] = accepted;\n    __syncthreads();",
        "Totals& totals) {\n    __syncthreads();",
        "shelf.get<int*>(PLACES));\n        __syncthreads();",
    ],
)
def test_a_missing_block_barrier_is_caught(barrier):
    plans = gc.Evaluator(case("plain"), "cpu").savings(1)
    without = barrier.replace("__syncthreads", "__syncwarp")
    with installed(mode="trace", edit=lambda code: code.replace(barrier, without)) as cupy:
        ops = gc.Evaluator(case("plain"), "cuda")._operators
        with pytest.raises(KernelError, match="race between warps"):
            ops.anneal(cupy.asarray(plans), 10, 0.5, 1, team=4)
