"""A rich operator is compiled with only an instance's own rules, and gives what the compilation for all rules does."""

import shutil

import numpy as np
import pytest
from host.real_cupy import real_cupy
from host.strict_cupy import installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.rich_cases import long_rich_routes, rich_case, with_rules
from gpu_cvrp.diagnostics.samples import stock_of
from gpu_cvrp.engine.backends import cuda
from gpu_cvrp.engine.backends.cuda_device import current_gpu
from gpu_cvrp.engine.backends.cuda_proofs import samples_of
from gpu_cvrp.engine.table import OPERATORS
from gpu_cvrp.model.packing.pack import pack
from gpu_cvrp.model.records import rule_table as t
from gpu_cvrp.model.segments.times import Duration, Windows

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")
RICH = [name for name, operator in OPERATORS.items() if operator.rich and not operator.day]


CASES = {
    "windows": (rich_case("windows"), t.switch_of(Windows)),
    "no segment": (rich_case("mixed fleet"), t.SEVERAL_TOTALS),
    "long routes": (long_rich_routes(), t.switch_of(Duration)),
    "long days": (
        with_rules(30, {"windows", "unrounded"}, np.random.default_rng(0)).replace(speed=9),
        t.switch_of(Windows) | t.WIDE,
    ),
}


def differing(instance, backend, monkeypatch, names):
    stock = stock_of(instance, 3, 0)
    calls = [(name, inputs) for name in names for inputs in OPERATORS[name].samples(stock)]
    expected = [stock.ops.call(name, *inputs) for name, inputs in calls]
    monkeypatch.delenv(t.ALL_RULES_VARIABLE)
    ops = gc.Evaluator(instance, backend)._operators
    found = (map(ops.backend.to_host, ops.call(name, *map(ops.uploaded, inputs))) for name, inputs in calls)
    return {
        call[0]
        for call, a, b in zip(calls, found, expected, strict=True)
        if not all(map(np.array_equal, a, b))
    }


@pytest.mark.parametrize("name", CASES)
def test_the_kernels(name, monkeypatch):
    instance, switches = CASES[name]
    assert pack(instance).problem.switches == switches
    with installed(mode="trace" if name == "long routes" else "plain"):
        assert not differing(instance, "cuda", monkeypatch, RICH if name == "windows" else ["rich_recreate"])
        assert any(variant.switches == switches for variant in current_gpu()._kernels)


def test_the_twins(monkeypatch):
    assert not differing(CASES["windows"][0], "cpu", monkeypatch, ["rich_evaluate", "rich_recreate"])


def test_every_mix_of_rules_has_a_sample():
    problems = [sample.problem for sample in samples_of("rich_recreate")]
    both_clocks = t.switch_of(Windows) | t.switch_of(Duration)
    for switches in range(t.EVERY_SWITCH + 1):
        if switches & t.MIXED or switches & both_clocks != both_clocks:
            assert any(t.can_run(switches, t.restricted(p, switches).switches) for p in problems), switches


def test_a_kernel_that_is_wrong_for_one_mix_fails_its_proof(monkeypatch):
    monkeypatch.delenv(t.ALL_RULES_VARIABLE)
    right, wrong = "rule.clash(there, guest) > 0", "rule.clash(there, guest) > (SWITCHES & MIXED ? 0 : 99999)"
    with (
        real_cupy(lambda code: code.replace(right, wrong), proofs=True),
        pytest.raises(cuda.WrongKernelError, match="switches"),
    ):
        gc.Evaluator(rich_case("windows"), "cuda").repair([[0]])


@pytest.mark.parametrize("architecture", [75, 80])
@pytest.mark.parametrize("switches", [0, t.switch_of(Windows), t.switch_of(Duration) | t.BARS])
def test_the_rich_annealer_spills_nothing(switches, architecture):
    nvrtc = pytest.importorskip("host.nvrtc")
    assert (
        nvrtc.resources("rich_recreate", architecture, switches=switches)["rich_recreate"].spilled_bytes == 0
    )
    assert not any(
        nvrtc.reductions(nvrtc.compiled(nvrtc.source("rich_recreate", switches=switches), architecture)[0])
    )
