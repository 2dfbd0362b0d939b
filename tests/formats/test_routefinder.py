"""RouteFinder's test sets, against the benchmark's own scoring."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc

pytestmark = pytest.mark.filterwarnings("error::gpu_cvrp.CvrpWarning")


@pytest.fixture
def scoring(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    return importlib.import_module("routefinder")


def test_all_variants_keep_their_rules(data, scoring):
    paths = sorted((data / "rules" / "RouteFinder").glob("*.plans.npz"))
    assert len(paths) == 48
    for path in paths:
        source, reference = path.with_name(path.name.replace(".plans", "")), np.load(path)
        arrays, ev = dict(np.load(source)), gc.Evaluator(gc.read_batch(source), "cpu")
        plans = ev.from_actions(reference["actions"])
        assert np.allclose(ev.costs(plans), reference["costs"], atol=0.02), path.name
        swapped = plans.copy()
        swapped[:, [1, 2]] = plans[:, [2, 1]]
        for rows in (plans, swapped, ev.repair(swapped)):
            scores, actions = ev.evaluate(rows), ev.to_actions(rows)[:8].tolist()
            expected = [scoring.score(arrays, at, row) for at, row in enumerate(actions)]
            assert np.allclose(np.where(scores.feasible, scores.cost, np.inf)[:8], expected), path.name


def test_the_command_reads_their_actions(cli, data):
    folder = data / "rules" / "RouteFinder"
    found = json.loads(cli("evaluate", folder / "mdovrpb.npz", folder / "mdovrpb.plans.npz", "--json").stdout)
    assert found["mean_cost"] == pytest.approx(
        np.load(folder / "mdovrpb.plans.npz")["costs"].mean(), abs=0.01
    )
