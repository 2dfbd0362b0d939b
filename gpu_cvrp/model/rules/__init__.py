"""What each rule of model/segments means for an Instance: a Meaning of the same name, in a module of the same name."""

import importlib
from typing import Any

from ..instance import Instance
from .meaning import Meaning


def meaning_of(rule: Any, instance: Instance) -> Meaning:
    module = importlib.import_module(f"{__name__}.{rule.__module__.rpartition('.')[2]}")
    meaning: Meaning = getattr(module, rule.__name__)(instance)
    return meaning
