"""Time to spare before a window closes."""

import numpy as np

from ...errors import InputError, counted, warn
from ...model.instance import Instance
from ...model.places import label, span


def with_margin(instance: Instance, margin: float) -> Instance:
    """Each customer's window closes that much earlier, but not before it opens."""
    windows, customers = instance.time_windows, slice(instance.depots, None)
    if windows is None or np.isinf(windows[customers, ..., 1]).all():
        raise InputError(f"a margin needs windows that close, and {instance.name} has none")
    opens, closes = np.moveaxis(windows[customers], -1, 0)
    if len(short := np.flatnonzero((closes - opens < margin).reshape(len(opens), -1).any(axis=1))):
        warn(
            f"{instance.name}: the margin of {span(instance, margin)} is longer than "
            f"{counted(len(short), 'window')}, such as that of {label(instance, instance.depots + int(short[0]))}; "
            "such a stop is reached by the time that its window opens"
        )
    earlier = windows.copy()
    earlier[customers, ..., 1] = np.maximum(opens, closes - margin)
    return instance.replace(time_windows=earlier)
