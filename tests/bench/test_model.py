"""The cycle model executes the kernels' machine code, and the modelled clock runs the solver."""

import importlib.metadata
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case
from gpu_cvrp.diagnostics.rich_cases import rich_case
from gpu_cvrp.diagnostics.verify import differing_operators

BENCH = Path(__file__).parents[2] / "bench"
pytest.importorskip("cuda.core", reason="cuda-core and NVRTC are not installed")
if not shutil.which("g++") or not any(importlib.metadata.distributions(name="nvidia-cuda-nvdisasm")):
    pytest.skip("the model needs g++ and nvdisasm", allow_module_level=True)
sys.path.insert(0, str(BENCH))
from model.devices import DEVICES, latency  # noqa: E402
from model.multiprocessor import ModelCupy, shares  # noqa: E402
from model.sass import ModelError, decoded  # noqa: E402

BARRIER = """extern "C" __global__ void __launch_bounds__(64) relay(int* values) {
    __shared__ int passed;
    if (threadIdx.x == 32) {
        int at = 0;
        for (int hop = 0; hop < 50; ++hop) at = values[at];
        passed = at;
    }
    __syncthreads();
    if (threadIdx.x == 0) values[0] = passed;
}"""


@pytest.mark.parametrize(("device", "name"), [("t4", "plain"), ("a100", "every rule")])
def test_the_machine_code_equals_numba(device, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", cupy := ModelCupy(DEVICES[device]))
    assert differing_operators(case(name), 2) == []
    team = next(run for run in cupy.runs if run.name == "ruin_recreate" and run.warps == 16)
    found = shares(team.code, team.profile)
    assert 1 >= found["attempt"] > found["ruin"] > found["remove"] > 0


def test_the_machine_code_for_rich_instances_equals_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", ModelCupy(DEVICES["a100"]))
    assert differing_operators(rich_case("every rich rule"), 2) == []


def test_a_block_waits_at_its_barrier_for_fifty_loads_that_miss():
    cupy = ModelCupy(DEVICES["a100"])
    values = cupy.asarray(np.arange(32, 2000, dtype=np.int32))
    cupy.RawModule(code=BARRIER, options=()).get_function("relay")((1,), (64,), (values,), shared_mem=4)
    assert int(values[0]) == 50 * 32
    misses = 50 * latency(cupy.device, "L2 hit")
    assert misses < cupy.runs[0].profile[:, -1].sum() and cupy.runs[0].cycles < 1.3 * misses


@pytest.mark.parametrize("text", ["FADD R0, R1, R2", "IADD3.SAT R0, R1, R2, RZ", "S2R R0, SR_CLOCKLO"])
def test_an_unknown_instruction_is_an_error(text):
    with pytest.raises(ModelError, match="does not know"):
        decoded(text, 0, {})


def test_the_solver_on_a_modelled_clock(tmp_path):
    command = [
        BENCH / "modelled.py",
        "example",
        "--device",
        "t4",
        "--seconds",
        "0.2",
        "-o",
        tmp_path / "plan.sol",
    ]
    report = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True).stdout
    assert "640 of 640 resident warps" in report and re.search(
        r"[1-9][\d,]* steps\nSeconds: .*ruin_recreate 0\.", report
    )
    plan = gc.read_solution(tmp_path / "plan.sol", gc.read_instance("example"))
    assert plan.feasible and plan.cost == pytest.approx(146.87, abs=0.01)
