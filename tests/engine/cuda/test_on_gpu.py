"""The same comparisons on a real device: pytest -m gpu"""

import pytest

from gpu_cvrp.diagnostics.cases import CASES, around_the_globe, batches, case
from gpu_cvrp.diagnostics.day_cases import DAY_CASES, day_case
from gpu_cvrp.diagnostics.rich_cases import RICH_CASES, rich_case
from gpu_cvrp.diagnostics.verify import (
    differing_in_packing,
    differing_methods,
    differing_on_batch,
    differing_operators,
)
from gpu_cvrp.engine.backends.cuda import proves_itself
from gpu_cvrp.engine.backends.cuda_device import current_gpu, variants, why_unusable

REASON = why_unusable()
pytestmark = [pytest.mark.gpu, pytest.mark.skipif(REASON is not None, reason=str(REASON))]


@pytest.mark.parametrize("memory", ["shared", "global"])
@pytest.mark.parametrize("population", [0, 1, 33, 1000])
@pytest.mark.parametrize("name", CASES)
def test_every_operator(name, population, memory, monkeypatch):
    if memory == "global":
        monkeypatch.setattr("gpu_cvrp.engine.backends.cuda_layout.shared_budget", lambda *limits: 0)
    assert differing_operators(case(name), population) == []


@pytest.mark.parametrize("name", CASES)
def test_whole_seeded_runs(name):
    assert differing_methods(case(name), 33) == []


@pytest.mark.parametrize("name", [*RICH_CASES, *DAY_CASES, "around the globe"])
def test_rich_instances_and_great_circles(name):
    instance = (
        rich_case(name) if name in RICH_CASES else day_case(name) if name in DAY_CASES else around_the_globe()
    )
    assert differing_operators(instance, 33) + differing_methods(instance, 9) == []


@pytest.mark.parametrize("name", batches())
def test_batches(name):
    assert differing_on_batch(batches()[name], 33) == []


def test_packing():
    assert differing_in_packing() == []


def test_every_compilation_proves_itself():
    assert [str(one) for one in variants() if not proves_itself(one, current_gpu().compiled(one))] == []
