"""With real PyTorch tensors."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc

torch = pytest.importorskip("torch", reason="PyTorch is not installed")


def test_tensors_as_they_come_and_results_without_a_copy():
    torch.manual_seed(0)
    locs, depot = torch.rand(5, 20, 2, requires_grad=True), torch.rand(5, 2)
    demand, capacity = torch.randint(1, 10, (5, 20)) / 30, torch.ones(5, 1)
    ev = gc.Evaluator(gc.Batch(coords=locs, depot=depot, demands=demand, capacity=capacity), "cpu")
    plans = ev.split(torch.rand(3, 5, 20).argsort().transpose(0, 1) + 1)
    actions, costs = torch.from_dlpack(plans), ev.costs(torch.from_dlpack(plans).long())
    assert (actions.data_ptr(), torch.from_dlpack(costs).data_ptr()) == (plans.ctypes.data, costs.ctypes.data)
    places = torch.cat([depot[:, None], locs.detach()], 1)[torch.arange(5)[:, None, None], actions.long()]
    assert np.allclose(costs, (places - places.roll(1, 2)).norm(dim=-1).sum(-1), rtol=1e-5)
    scores = ev.evaluate(actions)
    assert torch.from_dlpack(scores.feasible).all() and torch.from_dlpack(scores.routes).shape == (5, 3)


def test_an_instance_from_tensors_fills_a_vehicle():
    coords = torch.tensor([(0, 0), (1, 0), (1, 0.1), (1, 0.2), (1, 0.3)], requires_grad=True)
    result = gc.solve(
        gc.Instance(coords=coords, demands=torch.tensor([0, 8, 8, 7, 7]) / 30, capacity=1), generations=5
    )
    assert result.feasible and result.cost == pytest.approx(2.3440, abs=5e-5)


def test_a_type_that_numpy_lacks_is_named():
    with pytest.raises(gc.InputError, match=r"coords: a tensor of torch\.bfloat16 cannot be read"):
        gc.Batch(coords=torch.rand(2, 3, 2).bfloat16(), demands=torch.ones(2, 2), capacity=2)


def test_the_example_learns():
    costs = runpy.run_path(Path(__file__).parents[2] / "examples" / "train_policy.py")["train"](steps=40)
    assert np.mean(costs[-5:]) < 0.8 * np.mean(costs[:5])
