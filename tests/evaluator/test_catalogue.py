import json
from pathlib import Path

import numpy as np
import pytest
from reference import Rules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case, rough_plans


def clusters(catalogue):
    return [cluster for i in range(1, len(catalogue.row_sizes) + 1) for cluster in catalogue.row(i)]


@pytest.mark.parametrize("name", ["plain", "every rule", "route length"])
def test_a_bounded_catalogue_is_ordered_feasible_and_costed(name):
    instance = case(name)
    catalogue, rules = gc.Catalogue.build(instance, max_clusters=120), Rules(instance)
    listed = clusters(catalogue)
    assert (len(listed), catalogue.complete) == (120, False)
    assert listed == sorted(listed, key=lambda c: (min(c), len(c), sorted(c)))
    assert [c for c in listed if len(c) == 1] == [[i] for i in range(1, rules.n + 1)]
    several = [(c, cost) for c, cost in zip(listed, catalogue.costs, strict=True) if len(c) > 1]
    assert all(rules.fits(c) and rules.distance(c) == cost for c, cost in several)


def test_the_budget_decides_between_complete_and_bounded():
    example = gc.read_instance("example")
    assert [gc.Catalogue.build(example, size).complete for size in (55, 54)] == [True, False]
    assert len(gc.Catalogue.build(example, 3)) == 10


def test_a_grown_catalogue_holds_the_plans_and_leaves_the_old_one_alone():
    instance = case("plain")
    ev, old = gc.Evaluator(instance, "cpu"), gc.Catalogue.build(instance, 200)
    rough, before = rough_plans(40, 8, np.random.default_rng(0)), clusters(old)
    plans = ev.two_opt(ev.repair(rough))
    new = old.grow(instance, np.concatenate([plans, rough[:, :80]]), max_clusters=200)
    assert (ev.costs(ev.decode(ev.encode(plans, new), new)) <= ev.costs(plans)).all()
    assert all(len(set(c)) == len(c) and Rules(instance).fits(c) for c in clusters(new))
    assert (len(new), clusters(old)) == (200, before)


def test_save_and_load(tmp_path):
    instance, path = case("unrounded"), tmp_path / "clusters.cat"
    saved = gc.Catalogue.build(instance, 100)
    saved.save(path)
    loaded = gc.Catalogue.load(path, instance)
    assert (clusters(loaded), loaded.costs.tolist()) == (clusters(saved), saved.costs.tolist())
    with pytest.raises(gc.InputError, match="another instance"):
        gc.Catalogue.load(path, case("plain"))


def test_a_file_of_format_version_1_opens():
    example = gc.read_instance("example")
    catalogue = gc.Catalogue.load(Path(__file__).parents[1] / "stored" / "example-v1.catalogue", example)
    ev = gc.Evaluator(example, "cpu")
    assert ev.costs(ev.decode([[3, 3, 2, 1, 4, 2, 3, 2, 1, 1]], catalogue))[0] == 205.61


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": {"format": "gpu-cvrp catalogue", "version": 2}}, "version 2, newer"),
        ({"members": lambda members: members + 1}, "damaged"),
        ({"members": lambda members: np.where(members == 4, 3000, members)}, "damaged"),
        ({"sizes": lambda sizes: sizes[:-1]}, "damaged"),
        ({"members": lambda members: members.astype(object)}, "damaged"),
    ],
)
def test_files_that_are_refused(square, tmp_path, change, message):
    path = tmp_path / "clusters.npz"
    gc.Catalogue.build(square).save(path)
    arrays = dict(np.load(path))
    for name, new in change.items():
        arrays[name] = (
            new(arrays[name]) if callable(new) else np.frombuffer(json.dumps(new).encode(), np.uint8)
        )
    np.savez(path, **arrays)
    with pytest.raises(gc.InputError, match=message):
        gc.Catalogue.load(path)


def test_a_cut_off_file_is_refused(square, tmp_path):
    path = tmp_path / "clusters.npz"
    gc.Catalogue.build(square).save(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(gc.InputError, match="cut off"):
        gc.Catalogue.load(path)
