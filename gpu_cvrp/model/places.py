"""An instance's nodes as people see them: by name, and on a map."""

from .instance import Instance
from .metrics import Floats, decimal_degrees


def node_id(instance: Instance, node: int) -> str:
    return str(node) if instance.ids is None else instance.ids[node]


def label(instance: Instance, customer: int) -> str:
    """A customer as messages name it."""
    name = node_id(instance, customer)
    return f"customer {customer}" + (f" (id {name})" if name != str(customer) else "")


def map_points(instance: Instance) -> Floats:
    """(x, y) or (longitude, latitude) in decimal degrees."""
    assert instance.coords is not None
    if instance.metric == "GEO":
        return decimal_degrees(instance.coords)[:, ::-1]
    return instance.coords[:, ::-1] if instance.metric == "GREAT_CIRCLE" else instance.coords[:, :2]
