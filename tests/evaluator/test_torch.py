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


def test_bfloat16_counts_as_the_float32_that_it_is():
    coords, demands = (
        torch.rand(2, 3, 2, generator=torch.manual_seed(0)).bfloat16(),
        torch.ones(2, 2).bfloat16(),
    )
    found, expected = (gc.Batch(coords=xy, demands=demands, capacity=2) for xy in (coords, coords.float()))
    assert np.array_equal(found[1].coords, expected[1].coords)
    with pytest.warns(gc.CvrpWarning, match=r"torch\.bfloat16 holds demands to only three digits"):
        gc.Batch(coords=coords, demands=demands / 3, capacity=1)
    with pytest.warns(gc.CvrpWarning, match=r"torch\.float16 holds demands to only three digits"):
        gc.Instance(coords=coords[0], demands=torch.tensor([0, 0.3, 0.7]).half(), capacity=1)


@pytest.mark.parametrize("convert", [lambda x: x.to(torch.float8_e4m3fn), torch.Tensor.to_sparse])
def test_a_tensor_that_numpy_cannot_hold_is_named(convert):
    with pytest.raises(
        gc.InputError, match=r"coords: a tensor of torch\.float.* cannot be read .*: pass a dense one"
    ):
        gc.Batch(coords=convert(torch.rand(2, 3, 2)), demands=torch.ones(2, 2), capacity=2)


def test_a_pipeline_writes_to_a_tensor(square):
    ev, out = gc.Evaluator(square, "cpu"), torch.zeros(1, 8, dtype=torch.long)
    ev.pipeline([[1, 2, 3, 4]], out=out)
    assert out.tolist() == ev.two_opt(ev.repair([[1, 2, 3, 4]])).tolist()
    with pytest.raises(gc.InputError, match="out cannot be written"):
        ev.pipeline([[1, 2, 3, 4]], out=np.broadcast_to(0, (1, 8)))


def test_the_example_learns():
    costs = runpy.run_path(Path(__file__).parents[2] / "examples" / "train_policy.py")["train"](steps=40)
    assert np.mean(costs[-5:]) < 0.8 * np.mean(costs[:5])
