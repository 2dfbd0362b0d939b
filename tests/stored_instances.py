"""The instances for which commit 2bb8861 wrote the files in stored/rich. They must never change."""

import numpy as np

import gpu_cvrp as gc

ROWS = np.arange(26)
COORDS = np.c_[(ROWS * 37 + 30) % 61, (ROWS * ROWS * 7 + 25) % 53]
OPENS = ROWS * 53 % 280
WINDOWS = np.where(ROWS[:, None] < 2, [0, 700], np.c_[OPENS, OPENS + 90 + ROWS * 11 % 120])


def demands(depots):
    return (1 + ROWS * 5 % 9) * (depots <= ROWS)


def every_rule():
    distances = np.hypot(*(COORDS[:, None] - COORDS).T).round() + (ROWS[:, None] * 3 + ROWS) % 5
    distances[5, 6:12] = np.inf
    fleet = [
        gc.VehicleType([30, 25], 3, "van", fixed_cost=20, shift=(10, 600), max_duration=330, max_stops=6),
        gc.VehicleType([45, 40], 2, "lorry", 1, 45, 1.25, max_length=240, serves=range(2, 20)),
        gc.VehicleType([15, 15], None, "courier", distance_cost=2.5, returns=False),
    ]
    return gc.Instance(
        coords=COORDS,
        distances=distances,
        durations=np.nan_to_num(distances, posinf=1) * 1.5,
        demands=np.c_[demands(2), demands(2)[::-1] * (ROWS >= 2)],
        depots=2,
        fleet=fleet,
        time_windows=WINDOWS,
        service_time=6,
        prizes=np.where(ROWS % 4, np.inf, 3 * ROWS),
    )


def stored_instances():
    common = {"coords": COORDS, "demands": demands(1)}
    instances = {
        "every-rule": every_rule(),
        "windows": gc.Instance(**common, capacity=40, vehicles=5, time_windows=WINDOWS, rounding="dimacs"),
        # That release gave this one's cost for each unit of distance too few digits.
        "large-prizes": gc.Instance(
            **common, fleet=[gc.VehicleType(40, distance_cost=0.35)], prizes=np.full(26, 1e6)
        ),
        # It took this one as rich, although no rule of it can bind.
        "open-windows": gc.Instance(**common, capacity=40, time_windows=[[0, np.inf]] * 26, service_time=3),
    }
    return {name: instance.replace(name=name) for name, instance in instances.items()}
