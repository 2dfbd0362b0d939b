"""Trains a small PyTorch policy by REINFORCE, on fresh instances of mixed variants at every step.

The policy draws orders of the customers. gpu-cvrp cuts them into routes that keep every rule, scores them and
improves them. It needs PyTorch (pip install torch), and runs on a GPU if both PyTorch and gpu-cvrp find one.
"""

import torch

import gpu_cvrp as gc

INSTANCES, SAMPLES, CUSTOMERS, CAPACITY = 64, 16, 20, 30


class Policy(torch.nn.Module):
    """Scores each move from a node to a customer by where both lie, seen from the depot and from each other."""

    def __init__(self) -> None:
        super().__init__()
        self.score = torch.nn.Sequential(torch.nn.Linear(4, 32), torch.nn.ReLU(), torch.nn.Linear(32, 1))

    def forward(self, locs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Tours (instances, samples, customers), and the logarithm of each one's probability."""
        nodes = locs - locs[:, :1]
        reach, direction = nodes.norm(dim=-1), torch.nn.functional.normalize(nodes, dim=-1)
        features = torch.cdist(nodes, nodes), direction @ direction.mT, reach[:, :, None], reach[:, None]
        logits = 5 * self.score(torch.stack(torch.broadcast_tensors(*features), -1))[..., 0]
        rows = torch.arange(len(nodes), device=nodes.device)[:, None]
        stops, log_p = torch.zeros(len(nodes), SAMPLES, 1, dtype=torch.int64, device=nodes.device), 0
        for _ in range(CUSTOMERS):
            choice = torch.distributions.Categorical(
                logits=logits[rows, stops[..., -1]].scatter(2, stops, -1e9)
            )
            stops = torch.cat([stops, choice.sample()[..., None]], 2)
            log_p = log_p + choice.log_prob(stops[..., -1])
        return stops[..., 1:], log_p


def drawn(device: str) -> dict[str, torch.Tensor]:
    """Instances under RouteFinder's names. Each has windows, open routes and a longest route, or not, by chance."""
    locs = torch.rand(INSTANCES, CUSTOMERS + 1, 2, device=device)
    has_windows, is_open, is_limited = torch.rand(3, INSTANCES, 1, device=device) < 0.5
    opens = torch.where(has_windows, 2 * torch.rand(INSTANCES, CUSTOMERS, device=device), 0)
    return {
        "locs": locs,
        "demand_linehaul": torch.randint(1, 10, (INSTANCES, CUSTOMERS), device=device) / CAPACITY,
        "vehicle_capacity": torch.ones(INSTANCES, 1, device=device),
        "time_windows": torch.stack([opens, torch.where(has_windows, opens + 2, torch.inf)], -1),
        "open_route": is_open,
        "distance_limit": torch.where(is_limited, 3.0, torch.inf),
    }


def train(steps: int = 100) -> list[float]:
    """Returns the mean cost of the policy's own plans at each step."""
    torch.manual_seed(0)
    device, means = "cuda" if torch.cuda.is_available() else "cpu", []
    policy = Policy().to(device)
    optimizer = torch.optim.Adam(policy.parameters(), lr=0.02)
    for step in range(steps):
        arrays = drawn(device)
        tours, log_p = policy(arrays["locs"])

        ev = gc.Evaluator(gc.Batch.from_arrays(arrays))
        plans = ev.split(tours)
        own, improved = (torch.from_dlpack(ev.costs(rows)).to(device) for rows in (plans, ev.two_opt(plans)))

        # The policy is judged after 2-opt, so it learns what 2-opt cannot mend: which customers go together.
        loss = ((improved - improved.mean(1, keepdim=True)) * log_p).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        means.append(own.mean().item())
        if step % 10 == 0 or step == steps - 1:
            print(f"step {step:3}: mean cost {means[-1]:.2f}, after 2-opt {improved.mean():.2f}")
    return means


if __name__ == "__main__":
    train()
