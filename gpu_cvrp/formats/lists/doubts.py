"""Warnings about coordinates that can be used, but are probably not what was meant."""

from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ...model.instance import Instance
from ...model.metrics import METRICS, Floats
from ..files import PathLike

FAR = 12  # times as far from the centre as nine in ten places are at most
MOST_NAMED = 3
DISTORTION = 0.02  # of the sum of a sample of edges


def warn_of_far_places(points: Floats, geographic: bool, places: Sequence[str], names: Sequence[str]) -> None:
    """`places` say where each point was given."""
    measure = METRICS["GREAT_CIRCLE" if geographic else "EUC_2D"].measure
    centre = np.quantile(points, 0.5, axis=0, method="lower")
    away = measure(points, centre)
    usual = float(np.quantile(away, 0.9, method="lower"))
    far = np.flatnonzero((away > FAR * usual) & (usual > 0 and len(points) > 3))
    for node in far[:MOST_NAMED]:
        a, b = points[node]
        repairs = {
            "swapping them fits": (b, a),
            f"{-a:g} in place of {a:g} fits": (-a, b),
            f"{-b:g} in place of {b:g} fits": (a, -b),
        }
        fits = [
            text
            for text, point in repairs.items()
            if measure(np.array(point), centre) <= min(FAR * usual, away[node] / FAR)
        ]
        hint = (
            "are its coordinates missing?"
            if a == b == 0
            else f"check its coordinates: {fits[0]}"
            if fits
            else "check its coordinates"
        )
        warn(
            f"{places[node]}: {names[node]} is far from all other places, "
            f"{away[node]:,.0f}{' km' * geographic} from their centre; {hint}"
        )
    if len(far) > MOST_NAMED:
        warn(
            f"{places[far[MOST_NAMED]]}: this place and {len(far) - MOST_NAMED - 1} more are far from the others too"
        )
    if geographic and not -60 < centre[0] < 75 and -56 < centre[1] < 72:
        warn(
            f"{places[-1]}: at a latitude of {centre[0]:g} the places lie near a pole; "
            "are latitude and longitude swapped?"
        )


def look_like_degrees(points: Floats) -> bool:
    """Fine figures within the globe's range, on a patch that is small beside its distance from 0."""
    most, extent = np.sort(np.abs(points).max(axis=0)), float(np.ptp(points, axis=0).max())
    is_fine = (points != np.round(points, 1)).mean() > 0.5
    return bool(
        len(points) > 2 and most[0] <= 90 and most[1] <= 180 and is_fine and 0 < extent < min(15, most[1] / 3)
    )


def warn_of_degrees(place: str, points: Floats, x: str, y: str) -> None:
    if look_like_degrees(points):
        lon, lat = (y, x) if np.abs(points[:, 1]).max() > 90 else (x, y)
        advice = f"if they are, pass --column lon={lon} --column lat={lat}, or the other way round"
        warn(f"{place}: {x} and {y} look like degrees, but are read as plane coordinates; {advice}")


def warn_of_rounding(path: PathLike, line: int, instance: Instance) -> None:
    """For coordinates that have decimals, of which a file's type of distance makes whole edges."""
    coords = instance.coords
    if (
        instance.rounding != "nearest"
        or instance.distances is not None
        or instance.metric in ("GEO", "GREAT_CIRCLE")
    ):
        return
    if coords is None or (coords == np.round(coords)).all() or np.ptp(coords, axis=0).max() <= 1:
        return  # the Instance has warned of a unit square
    nodes = np.arange(len(coords))
    exact = METRICS[instance.metric].measure(coords, np.roll(coords, 1, axis=0))
    share = np.abs(instance.distance(nodes, np.roll(nodes, 1)) - exact).sum() / exact.sum()
    if share > DISTORTION:
        degrees = "; for latitude and longitude, write EDGE_WEIGHT_TYPE : GREAT_CIRCLE" * (
            coords.shape[1] == 2 and look_like_degrees(coords)
        )
        warn(
            f"{path}, line {line}: rounding to whole numbers distorts these edges by {share:.0%}; "
            f"pass --rounding none{degrees}"
        )
