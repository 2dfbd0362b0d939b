"""A kernel proves itself on its first device, and `verify --report` tells us of that device."""

import json
import logging
import sys

import numpy as np
import pytest
from host.real_cupy import forget_kernels, machine, real_cupy
from host.strict_cupy import StrictCupy, installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics import report
from gpu_cvrp.diagnostics.cases import case
from gpu_cvrp.engine.backends import cuda
from gpu_cvrp.engine.backends.cpu import CpuBackend
from gpu_cvrp.engine.backends.cuda_device import current_gpu, variants
from gpu_cvrp.engine.backends.cuda_proofs import digest_of, samples_of
from gpu_cvrp.engine.calls import arguments_for
from gpu_cvrp.engine.table import OPERATORS

STALE = "the stored samples are stale: run python -m gpu_cvrp.diagnostics.proofs"
PLAN = [[1, 2, 0, 3, 4]]


def wrong_costs(code):
    return code.replace("out[index] = cost;", "out[index] = cost + 1;")


@pytest.mark.parametrize("name", OPERATORS)
def test_the_stored_digests_are_the_twins(name):
    assert samples_of(name), STALE
    for problem, inputs, rows, digest in samples_of(name):
        backend = CpuBackend(problem, 1)
        given, results = arguments_for(OPERATORS[name], problem, inputs, rows, backend)
        backend.run(name, rows, 1, *given, *results)
        assert digest_of(results) == digest, STALE


def test_every_compilation_has_a_sample_that_takes_its_path():
    with installed(StrictCupy()):
        for variant in variants():
            own = [
                cuda.CudaBackend(one.problem)._variant(variant.operator, one.inputs)
                for one in samples_of(variant.operator)
            ]
            fitting = [one for one in own if variant.can_run(one)]
            assert fitting, variant
            assert variant.plain or not variant.curved or any(one.curved for one in fitting), variant


@pytest.mark.parametrize("name", OPERATORS)
def test_a_sound_kernel_proves_itself(name):
    """Of the compilations for great circles, which are slow to build here, only those of one operator."""
    with real_cupy():
        for variant in variants():
            if variant.operator == name and (name == "ruin_recreate" or not variant.curved):
                assert cuda.proves_itself(variant, current_gpu().compiled(variant)), variant


def test_a_proof_is_kept_for_later_processes(square):
    launches = []
    with real_cupy(proofs=True):
        for _ in range(2):
            forget_kernels()
            machine.reset()
            gc.Evaluator(square, "cuda").costs(PLAN)
            launches.append(machine.launches.count("costs_64"))
    assert launches[0] > launches[1] == 1


def test_cuda_raises_for_a_wrong_kernel_in_every_process(square):
    with real_cupy(wrong_costs, proofs=True):
        for _ in range(2):
            forget_kernels()
            with pytest.raises(
                gc.BackendError, match=r"kernel costs_64 gave a wrong result.*sm_80.*verify --report"
            ):
                gc.Evaluator(square, "cuda").costs(PLAN)


def test_a_kernel_that_crashes_is_wrong(square, monkeypatch):
    def crash(*arguments):
        raise RuntimeError("an illegal memory access was encountered")

    with real_cupy(proofs=True) as cupy, pytest.warns(gc.CvrpWarning, match="the kernel costs_64"):
        assert issubclass(cupy.cuda.runtime.CUDARuntimeError, RuntimeError)
        monkeypatch.setattr(cuda._Proof, "_launch", crash)
        assert gc.Evaluator(square).costs(PLAN).tolist() == [54]


def test_auto_takes_the_cpu_and_says_why(square, caplog):
    with real_cupy(wrong_costs, proofs=True) as cupy:
        ev = gc.Evaluator(square)
        with pytest.warns(gc.CvrpWarning, match="the CPU takes over, because the kernel costs_64"):
            assert ev.costs(cupy.asarray(np.array(PLAN))).tolist() == [54]
        assert (ev.backend, ev.xp) == ("cpu", np)
        with caplog.at_level(logging.INFO, "gpu_cvrp"):
            assert gc.Evaluator(square).backend == "cpu"
    assert "Using the CPU: the kernel costs_64" in caplog.text


@pytest.mark.parametrize("as_batch", [False, True])
def test_auto_solves_on_the_cpu(as_batch):
    subject, run = (
        gc.Batch.of([case("plain")]) if as_batch else case("plain"),
        {"generations": 2, "population": 2},
    )
    with (
        real_cupy(
            lambda code: code.replace("INFEASIBLE + violation : cost", "INFEASIBLE : cost"), proofs=True
        ),
        pytest.warns(gc.CvrpWarning, match="the kernel ranking"),
    ):
        found = gc.solve(subject, **run)
    expected = gc.solve(subject, backend="cpu", **run)
    found, expected = (found[0], expected[0]) if as_batch else (found, expected)
    assert found.backend == "cpu" and found.routes == expected.routes


def test_a_batch_is_surveyed_on_the_cpu():
    coords = np.array([[[0, 0], [3, 4]]], np.float32)
    with real_cupy(lambda code: code.replace("[DIGITS] = found.digits", "[DIGITS] = 1"), proofs=True) as cupy:
        with pytest.warns(gc.CvrpWarning, match="the kernel survey"):
            batch = gc.Batch(coords=cupy.asarray(coords), demands=cupy.ones((1, 1)), capacity=1)
        assert gc.Evaluator(batch).costs([[1]]).tolist() == [10]


@pytest.mark.parametrize("proofs", [False, True])
def test_verify_fails_on_a_planted_bug(cli, proofs):
    with real_cupy(lambda code: code.replace("begin <= at && at < end", "begin < at && at < end"), proofs):
        found = json.loads(cli("verify", "example", "--population", 9, "--json", status=1).stdout)
    assert "crossover" in found["mismatches"]["example"]


def test_the_report(cli, tmp_path, monkeypatch):
    for name, value in {
        "POPULATION": 3,
        "BLOCK_INSTANCES": 2,
        "REPEATS": 1,
        "COMPARED_PLANS": 3,
        "SOLVER_SECONDS": 6,
    }.items():
        monkeypatch.setattr(report, name, value)
    monkeypatch.setattr(report, "variants", lambda: (one for one in variants() if not any(one[2:])))
    with real_cupy(wrong_costs, proofs=True):
        shown = cli("verify", "example", "--report", tmp_path / "report.json", status=1).stdout
    found = json.loads((tmp_path / "report.json").read_text())
    assert (found["format"], found["version"]) == ("gpu-cvrp report", 1)
    assert found["machine"]["versions"].keys() >= {"cupy", "cuda driver", "nvrtc", "numba"}
    assert {name: part["mismatches"] for name, part in found["parity"].items()} == {
        "stored samples": ["costs_16", "costs_32", "costs_64"],
        "packing": [],
        "example": ["costs"],
    }
    times = found["operators"]
    assert times["example"]["seconds"]["costs"] is None and times["example"]["seconds"]["two_opt"] > 0
    timed = {name for part in times.values() for name in part["seconds"]}
    assert timed == {name for name, operator in OPERATORS.items() if not operator.rich}
    assert found["solver"]["example"]["steps_per_second"] > 0 and "example: MISMATCH in costs" in shown


def test_a_report_without_a_gpu_says_why(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "nothing was verified" in cli("verify", "--report", tmp_path / "report.json", status=2).stderr
    assert (
        json.loads((tmp_path / "report.json").read_text())["machine"]["no_gpu_because"]
        == "CuPy is not installed"
    )
