"""What commit 2bb8861 stored for rich instances still opens, and its runs resume."""

from pathlib import Path

import pytest
from stored_instances import stored_instances

import gpu_cvrp as gc

STORED, INSTANCES = Path(__file__).parents[1] / "stored" / "rich", stored_instances()
# The cost of each stored plan, and the clusters of each stored catalogue.
COSTS = {"every-rule": 592.75, "windows": 337.8, "large-prizes": 114.063443, "open-windows": 325.895551}
CLUSTERS = {"every-rule": 103, "windows": 47, "large-prizes": 39, "open-windows": 45}
each_instance = pytest.mark.parametrize("name", INSTANCES)


@each_instance
def test_a_checkpoint_resumes(name, tmp_path):
    seen = []
    settings = {"checkpoint": tmp_path / "run", "callback": seen.append, "backend": "cpu"}
    result = gc.solve(INSTANCES[name], resume=STORED / f"{name}-v3.checkpoint", **settings)
    assert [progress.generation for progress in seen] == [2, 3, 4] and result.population == 4
    assert seen[0].cost == pytest.approx(COSTS[name], rel=1e-5)
    assert result.feasible and result.cost == pytest.approx(seen[-1].cost, rel=1e-5)
    assert gc.solve(INSTANCES[name], resume=tmp_path / "run", generations=5, backend="cpu").generations == 5


@each_instance
def test_a_catalogue_decodes(name):
    catalogue = gc.Catalogue.load(STORED / f"{name}-v1.catalogue", INSTANCES[name])
    ev = gc.Evaluator(INSTANCES[name], "cpu")
    plans = ev.repair(ev.decode(ev.random_genes(catalogue, 4), catalogue))
    assert len(catalogue) == CLUSTERS[name] and ev.evaluate(plans).feasible.all()


@each_instance
def test_the_files_of_another_instance_are_refused(name):
    other = INSTANCES[name].replace(demands=INSTANCES[name].demands // 2)
    with pytest.raises(gc.InputError, match="another instance"):
        gc.Catalogue.load(STORED / f"{name}-v1.catalogue", other)
    with pytest.raises(gc.InputError, match="other data or rules"):
        gc.solve(other, resume=STORED / f"{name}-v3.checkpoint")


@pytest.mark.parametrize(
    "file", sorted(path.name for path in STORED.iterdir() if path.suffix not in (".checkpoint", ".catalogue"))
)
def test_a_plan_opens(file):
    name = file.rpartition("-")[0]
    plan = gc.read_solution(STORED / file, INSTANCES[name])
    assert plan.feasible and plan.cost == pytest.approx(COSTS[name])
    assert name != "every-rule" or plan.vehicle_types == [0, 0, 0, 1]
