"""An ant colony for a batch of instances. All its arrays stay on the GPU, if there is one.

Ants draw plans by the pheromone on the edges and by their shortness. Each plan is improved a little, and then each
instance's best plan so far lays new pheromone. A learned heat map could take the place of `shortness`.
"""

import numpy as np

import gpu_cvrp as gc

INSTANCES, CUSTOMERS, CAPACITY = 8, 50, 40
ANTS, STEPS, EVAPORATION = 16, 20, 0.15


def run(generations: int = 40, evaporation: float = EVAPORATION, backend: str = "auto") -> list[float]:
    """Returns the mean of the instances' best costs after each generation."""
    rng = np.random.default_rng(0)
    coords, demands = rng.random((INSTANCES, CUSTOMERS + 1, 2)), rng.integers(1, 10, (INSTANCES, CUSTOMERS))
    ev = gc.Evaluator(gc.Batch(coords=coords, demands=demands, capacity=CAPACITY), backend)
    xp = ev.xp
    points, rows = xp.asarray(coords), xp.arange(INSTANCES)
    shortness = 1 / (((points[:, :, None] - points[:, None]) ** 2).sum(axis=-1) + 1e-4)
    pheromone, best, means = xp.ones_like(shortness), ev.nearest_neighbour(1), []
    for generation in range(generations):
        ants = ev.sample(pheromone * shortness, ANTS, generation=generation)
        plans = xp.concatenate([best, ev.ruin_recreate(ants, STEPS, generation=generation)], axis=1)
        costs = ev.costs(plans)
        best = plans[rows, costs.argmin(axis=1)][:, None]
        laid = ev.edge_sums(best, xp.full((INSTANCES, 1), evaporation))
        pheromone = xp.maximum((1 - evaporation) * pheromone + laid + laid.swapaxes(1, 2), 1e-3)
        means.append(float(costs.min(axis=1).mean()))
        if generation % 10 == 0 or generation == generations - 1:
            print(f"generation {generation:3}: mean cost {means[-1]:.3f}")
    return means


if __name__ == "__main__":
    run()
