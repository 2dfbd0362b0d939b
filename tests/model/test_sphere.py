"""Great circles without a matrix."""

import tracemalloc

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import around_the_globe
from gpu_cvrp.model.packing import block_packing
from gpu_cvrp.model.packing.pack import pack
from gpu_cvrp.model.sphere import DIAMETER, arcs, longest_arc, on_sphere


def test_arcs_at_the_poles_the_date_line_and_the_antipode():
    pairs = {
        (90, 0, 90, 77): 0,
        (0, 179.5, 0, -179.5): 1,
        (89, 0, 89, 180): 2,
        (0, 0, 0, 60): 60,
        (90, 0, 0, 5): 90,
        (10, 20, -10, -160): 180,
    }
    for places, degrees in pairs.items():
        a, b = on_sphere(np.reshape(places, (2, 2)))
        assert arcs(*(a - b)) * DIAMETER == pytest.approx(
            np.radians(degrees) * 6371.0088, abs=3e-4 if degrees == 180 else 1e-7
        )


def test_operators_give_the_haversine_to_a_metre():
    instance, rng = around_the_globe(), np.random.default_rng(0)
    rows, packed = rng.integers(1, 2501, (3000, 2)), pack(instance)
    assert not packed.problem.dense and packed.scale == 1000
    assert packed.distance(*rows.T) / 1000 == pytest.approx(instance.distance(*rows.T), abs=5.01e-4)
    path = np.pad(rows, ((0, 0), (1, 1)))
    assert np.array_equal(
        gc.Evaluator(instance, "cpu").costs(rows),
        packed.distance(path[:, :-1], path[:, 1:]).sum(axis=1) / 1000,
    )


def test_the_longest_arc():
    points = on_sphere(np.random.default_rng(0).normal([40, 0], 9, (400, 2)))
    assert longest_arc(points) == arcs(*(points[:, None] - points).T).max()


def test_32_000_customers_are_packed_in_little_memory():
    coords = np.random.default_rng(0).uniform([51, 4], [53, 7], (32_001, 2))
    tracemalloc.start()
    pack(gc.Instance(coords=coords, metric="GREAT_CIRCLE", demands=np.arange(32_001) > 0, capacity=9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize("reach", [0.3, 0.45, 3])
def test_what_was_stored_with_a_matrix_still_opens(tmp_path, monkeypatch, reach):
    coords = np.random.default_rng(0).uniform(-reach, reach, (2501, 2))
    before = gc.Instance(coords=coords, metric="GREAT_CIRCLE", demands=np.arange(2501) > 0, capacity=9)
    with monkeypatch.context() as patched:
        patched.setattr(block_packing, "DENSE_NODES", 10_001)
        first = gc.solve(before, generations=1, steps=30, checkpoint=tmp_path / "run", backend="cpu")
        gc.Catalogue.build(before, 1).save(tmp_path / "clusters")
    now = before.replace()
    assert (
        pack(before).problem.dense and not pack(now).problem.dense and pack(now).scale == pack(before).scale
    )
    assert gc.solve(now, resume=tmp_path / "run", generations=2, backend="cpu").cost <= first.cost + 1e-3
    assert len(gc.Catalogue.load(tmp_path / "clusters", now)) == 2500
