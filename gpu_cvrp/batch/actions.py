"""Between plans and the actions of neural routing code, on any device.

In a plan, the number -d opens a route at depot d. In actions, the number d does.
"""

from typing import Any

import numpy as np

from ..engine.backends import Array
from ..errors import InputError
from ..model.arrays import library_of
from ..model.instance import Instance
from .batch import Batch


def _depots_of(instance: Instance) -> int:
    if instance._rules.has_reloads or [one.depot for one in instance._rules.types] != [
        *range(instance.depots)
    ]:
        raise InputError(
            f"actions name only depots, so {instance.name} must have one type of vehicle for each depot, "
            "in their order, and no reloads"
        )
    return instance.depots


def depot_counts(subject: Instance | Batch) -> Any:
    """For each instance, on the host."""
    if isinstance(subject, Instance):
        return np.array([_depots_of(subject)])
    return subject._block.depots if subject._block is not None else np.array([*map(_depots_of, subject)])


def _beside(rows: Array, depots: Any) -> Array:
    return library_of(rows).asarray(depots.reshape(-1, *[1] * (rows.ndim - 1)))


def from_actions(actions: Array, depots: Any) -> Array:
    """`actions` are int64."""
    is_depot = (actions > 0) & (actions < _beside(actions, depots))
    return library_of(actions).where(is_depot, -actions, actions)


def to_actions(plans: Array, depots: Any) -> Array:
    """Only the separators that open a route stay. Rows end with at least one 0."""
    xp, width = library_of(plans), plans.shape[-1]
    rows = xp.zeros((*plans.shape[:-1], width + 2), np.int64)
    rows[..., 1:-1] = plans
    is_stop = rows[..., :-1] > 0
    is_later = xp.cumsum(is_stop, axis=-1) > 0
    is_kept = is_stop | ((rows[..., 1:] > 0) & (is_later | (_beside(plans, depots) > 1)))
    places = xp.cumsum(is_kept, axis=-1).reshape(-1, width + 1)
    longest = int(places.max()) if places.size else 0
    actions = xp.zeros((len(places), longest + 1), np.int64)
    row, column = xp.nonzero(is_kept.reshape(-1, width + 1))
    actions[row, places[row, column] - 1] = xp.abs(rows.reshape(-1, width + 2)[row, column])
    return actions.reshape(*plans.shape[:-1], longest + 1)
