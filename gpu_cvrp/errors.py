"""The errors and warnings that the package gives on purpose."""

import numbers
import os
import warnings


class InputError(ValueError):
    """A file, array or option that cannot be used. The message names the place and the cause."""


class InfeasibleError(InputError):
    """An instance that provably has no solution."""


class BackendError(RuntimeError):
    """The requested back end cannot run on this machine."""


class CvrpWarning(UserWarning):
    """Input that is usable but probably not what was meant."""


def file_error(path: str | os.PathLike[str], line: int | None, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


def warn(message: str) -> None:
    warnings.warn(message, CvrpWarning, stacklevel=3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def whole_number(name: str, value: object, least: int, most: int = 2**63 - 1) -> int:
    """Check an integer argument."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value}")
    return int(value)


def fraction(name: str, value: object) -> float:
    """Check a probability or a share."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}")
    return float(value)
