"""The kernels for instances with a day table, run on the host, against the Numba twins."""

import ast
import shutil

import numpy as np
import pytest
from host.strict_cupy import installed

from gpu_cvrp.diagnostics import day_source
from gpu_cvrp.diagnostics.day_cases import DAY_CASES, DAY_RULES, day_case, with_day_rules
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE
from gpu_cvrp.diagnostics.verify import differing_operators, differs_in_solving
from gpu_cvrp.engine.day_operator_table import DAY_OPERATORS

pytestmark = [
    pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++"),
    pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning"),
]


def test_the_headers_are_the_translation_of_the_twins():
    for path, text in day_source.day_sources().items():
        assert path.read_text(encoding="utf-8") == text, "run python -m gpu_cvrp.diagnostics.proofs"


@pytest.mark.parametrize("line", ["x = [1]", "x = 1 < 2 < 3", "with x: pass"])
def test_what_has_no_translation_is_refused(line):
    tree = ast.parse(f"@step\ndef helper(x: int) -> None:\n    {line}").body[0]
    with pytest.raises(ValueError, match="has no translation"):
        day_source._Function(day_source._Program(), {}, tree).lines()


@pytest.mark.parametrize("name", DAY_CASES)
def test_every_operator_and_the_solver(name):
    with installed(lane_order="shuffled") as cupy:
        assert differing_operators(day_case(name), 35) == [] and not differs_in_solving(day_case(name), 3)
    assert {launch.name for launch in cupy.launches} >= DAY_OPERATORS.keys()


@pytest.mark.parametrize("seed", range(12))
def test_random_mixes(seed):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in (*EVERY_RULE, *DAY_RULES) if rng.random() < 0.3} | {
        DAY_RULES[seed % len(DAY_RULES)]
    }
    with installed(lane_order="reversed"):
        assert differing_operators(with_day_rules(int(rng.integers(1, 90)), rules, rng), 4, seed) == []


def test_no_lanes_race():
    with installed(mode="trace") as cupy:
        assert differing_operators(day_case("every day rule"), 2) == []
    assert cupy.traced > 0
