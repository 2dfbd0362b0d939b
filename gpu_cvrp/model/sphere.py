"""Great circles from points in space, by sums, products and square roots alone: those round alike on every device.

On a sphere of diameter 1 the arc over a chord c is asin(c). Up to about 400 km three terms of its series give it to
0.02 mm. Longer ones take fifteen, and past 60 degrees asin(c) = pi / 2 - 2 asin(sqrt((1 - c) / 2)) shortens them.
"""

from typing import Any

import numpy as np

from .metrics import EARTH_RADIUS_KM, Floats

DIAMETER = 2 * EARTH_RADIUS_KM
SHORT = 1 / 1024  # the square of a chord
# The ratio of each term of the series to the one before.
RATIOS = np.array([(2 * k - 1) ** 2 / (2 * k * (2 * k + 1)) for k in range(1, 15)])


def on_sphere(coords: Floats) -> Floats:
    latitude, longitude = np.radians(coords).T
    return (
        np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
        / 2
    )


def arcs(*sides: Any) -> Any:
    """From the differences along the three axes."""
    square = sides[0] * sides[0] + sides[1] * sides[1] + sides[2] * sides[2]
    chord = np.sqrt(square)
    short = chord * (1 + square * (1 / 6 + square * (3 / 40)))
    if np.all(square <= SHORT):
        return short
    s, total = np.where(square <= 0.25, square, np.maximum(0.0, (1 - chord) / 2)), 1.0
    for ratio in RATIOS[::-1]:
        total = 1 + s * ratio * total
    return np.select(
        [square <= SHORT, square <= 0.25], [short, chord * total], np.pi / 2 - 2 * np.sqrt(s) * total
    )


def longest_arc(points: Floats) -> float:
    """Only points far from the centre can be one of its ends."""
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    least = np.linalg.norm(points - points[radii.argmax()], axis=1).max()
    ends = points[radii + radii.max() >= least * (1 - 1e-9)]
    farthest = np.concatenate(
        [(ends[at : at + 256] @ ends.T).argmin(axis=1) for at in range(0, len(ends), 256)]
    )
    return float(arcs(*(ends - ends[farthest]).T).max())
