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
from gpu_cvrp.diagnostics.verify import differing_in_packing, differing_operators

BENCH = Path(__file__).parents[2] / "bench"
pytest.importorskip("cuda.core", reason="cuda-core and NVRTC are not installed")
if not shutil.which("g++") or not any(importlib.metadata.distributions(name="nvidia-cuda-nvdisasm")):
    pytest.skip("the model needs g++ and nvdisasm", allow_module_level=True)
sys.path.insert(0, str(BENCH))
import calibration  # noqa: E402
from host.nvrtc import ARCHITECTURES, compiled, reductions  # noqa: E402
from model.devices import DEVICES, devices, figure  # noqa: E402
from model.multiprocessor import WAITS, ModelCupy, shares  # noqa: E402
from model.sass import ModelError, decoded, disassembled  # noqa: E402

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
LOOP = """extern "C" __global__ void loop(unsigned* values) {
    unsigned value = values[0];
    _Pragma("unroll 1") for (int turn = 0; turn < 50; ++turn) {
        _Pragma("unroll") for (int k = 0; k < LENGTH; ++k) value = value * value + k;
    }
    values[1] = value;
}"""


@pytest.mark.parametrize(("device", "name"), [("t4", "plain"), ("a100", "every rule")])
def test_the_machine_code_equals_numba(device, name):
    with ModelCupy(DEVICES[device]).installed() as cupy:
        assert differing_operators(case(name), 2) == []
    team = next(run for run in cupy.runs if run.name == "ruin_recreate" and run.warps == 16)
    found = shares(team.code, team.profile)
    assert 1 >= found["attempt"] > found["ruin"] > found["remove"] > 0


def test_the_machine_code_for_rich_instances_equals_numba():
    with ModelCupy(DEVICES["a100"]).installed():
        assert differing_operators(rich_case("every rich rule"), 2) == []


@pytest.mark.parametrize("device", DEVICES)
def test_the_machine_code_for_packing_equals_numba(device):
    with ModelCupy(DEVICES[device]).installed():
        assert differing_in_packing() == []


SOME_POINTS = {
    "latency": (13, 177, 1029),
    "cache": (40, 1152),
    "init": (64, 1024),
    "read": (32, 512),
    "triad": (256,),
}


@pytest.mark.parametrize("test", SOME_POINTS)
def test_the_model_gives_the_times_of_a_real_a100(test, data):
    points = [
        own
        for own in calibration.measured_points(data / "a100")
        if own.test == test and own.size in SOME_POINTS[test]
    ]
    found = [calibration.modelled(DEVICES["a100"], point) for point in points]
    assert len(found) == len(SOME_POINTS[test]) and found == pytest.approx(
        [own.measured for own in points], rel=0.15
    )


@pytest.mark.parametrize("device", devices("t4", "both"), ids=["fast", "slow"])
def test_a_loop_that_outgrows_the_instruction_caches_waits_for_its_code(device):
    def waiting(instructions):
        cupy = ModelCupy(device)
        source = LOOP.replace("LENGTH", str(instructions))
        cupy.RawModule(code=source, options=()).get_function("loop")(
            (1,), (32,), (cupy.asarray(np.ones(2, np.int32)),)
        )
        return (
            cupy.runs[0].profile[:, 1 + WAITS.index("instructions")].sum() / cupy.runs[0].profile[:, 0].sum()
        )

    assert 3 * waiting(500) < waiting(4000) > waiting(2000)


def test_a_block_waits_at_its_barrier_for_fifty_loads_that_miss():
    cupy = ModelCupy(DEVICES["a100"])
    values = cupy.asarray(np.arange(32, 2000, dtype=np.int32))
    cupy.RawModule(code=BARRIER, options=()).get_function("relay")((1,), (64,), (values,), shared_mem=4)
    assert int(values[0]) == 50 * 32
    misses = 50 * figure(cupy.device, "L2 hit")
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
        "--guesses=fast",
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


SUMS = """extern "C" __global__ void sums(int* values) {
    int sum = __reduce_add_sync(~0u, values[threadIdx.x]);
    values[threadIdx.x] = __reduce_min_sync(~0u, sum * threadIdx.x);
}"""


@pytest.mark.parametrize("architecture", [own for own in ARCHITECTURES if own >= 80])
def test_guarded_reductions_are_found_where_nvdisasm_shows_them(architecture):
    """No source is sure to get a guard, so the first reduction is given one in the cubin."""
    cubin = compiled(SUMS, architecture)[0]
    opcode = next(at for at in range(0, len(cubin), 16) if cubin[at : at + 2] == b"\xc4\x73")
    for own in (cubin, cubin[: opcode + 1] + b"\x03" + cubin[opcode + 2 :]):
        shown = [bool(guard) for guard in re.findall(r"(@\S+ +)?REDUX", disassembled(own))]
        assert reductions(own) == shown and len(shown) >= 2
    assert shown[0]
