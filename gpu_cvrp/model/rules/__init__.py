"""What each of model/segments means for an Instance. The module of the same name here has:

copies(instance, scales)   its data in integers; none if it cannot bind.
ranks(instance, copy)      keys by which it pays to order the customers that a step puts back.
KEEPS_DIRECTION            whether a route is unlikely to keep the rule when it is driven backward.
faults(instance, route, kind, breach)   sentences for what a route breaks, each to follow the route's name.
obstacle(instance, node, kind, breach, time_scale)   why a type cannot serve a customer, from the best case for a
                           route to it alone; or None if other stops on the route might mend that.
"""

import importlib
from typing import Any

from ..segments import name_of


def meaning_of(rule: Any) -> Any:
    """The module here for one of SEGMENTS."""
    return importlib.import_module(f"{__name__}.{name_of(rule)}")
