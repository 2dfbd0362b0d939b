"""Goods that go from one stop to another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, counted, whole_number
from .metrics import Floats
from .values import checked


@dataclass(frozen=True)
class Shipment:
    """One vehicle serves both of its stops, the pickup first.

    pickup, delivery   the rows of those stops. A stop belongs to at most one shipment.
    load               one number for each load dimension. It is on board between the two.
    """

    pickup: int
    delivery: int
    load: Any = 0

    def __post_init__(self) -> None:
        load = checked("load", self.load).reshape(-1).tolist()
        vars(self).update(
            pickup=whole_number("pickup", self.pickup, 0),
            delivery=whole_number("delivery", self.delivery, 0),
            load=load[0] if len(load) == 1 else tuple(load),
        )


def checked_shipments(
    given: Any, demands: Floats, depots: int, prizes: Floats | None
) -> tuple[Shipment, ...]:
    shipments = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(one, Shipment) for one in shipments):
        raise InputError("shipments must be a list of Shipment")
    owners: dict[int, int] = {}
    for at, one in enumerate(shipments):
        if np.size(one.load) != demands[0].size and one.load != 0:
            raise InputError(
                f"the demands have {counted(demands[0].size, 'load dimension')} "
                f"but the load of shipments[{at}] has {np.size(one.load)}"
            )
        if one.pickup == one.delivery:
            raise InputError(f"shipments[{at}] is picked up and delivered at the same row, {one.pickup}")
        for row in (one.pickup, one.delivery):
            if not depots <= row < len(demands):
                raise InputError(
                    f"shipments[{at}] has a stop at row {row}, but the customers are {depots} to {len(demands) - 1}"
                )
            if owners.setdefault(row, at) != at:
                raise InputError(
                    f"row {row} is in shipments[{owners[row]}] and in shipments[{at}]: "
                    "give each shipment rows of its own, which may have the same position"
                )
        if prizes is not None and (prizes[one.pickup] == np.inf) != (prizes[one.delivery] == np.inf):
            raise InputError(f"of the stops of shipments[{at}], one has a prize and the other is required")
    return shipments


def shipped_loads(shipments: Iterable[Shipment], demands: Floats) -> Floats:
    """Shaped like the demands: each shipment's load, at both of its stops."""
    loads = np.zeros((len(demands), demands[0].size))
    for one in shipments:
        loads[[one.pickup, one.delivery]] = one.load
    return loads.reshape(demands.shape)
