"""The CUDA sources. cpu_fallback/ has the same folders, and each operator's twin under the same name."""

from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent


@cache
def folder_of(operator: str) -> str:
    return next(FOLDER.glob(f"*/{operator}.cu")).parent.name
