"""Checks the numbers that callers give."""

import math
import numbers
import operator
import secrets

_MOST_THREADS = 1024
_MOST_RESTARTS = 2**32 - 1


def whole(name: str, value: int, least: int, most: int) -> int:
    """`value` as an `int`, once it is known to be a whole number from `least` to `most`."""
    try:
        value = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= value <= most:
        raise ValueError(f"{name} must be {least} to {most}, not {value}")
    return value


def positive(name: str, value: float, *, or_zero: bool = False) -> float:
    """`value` as a `float`, once it is known to be finite and positive."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        raise ValueError(f"{name} must be {'0 or ' if or_zero else ''}a positive finite number, not {value}")
    return number


def finite(name: str, value: float) -> float:
    """`value` as a `float`, once it is known to be a finite number."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value}")
    return float(value)


def restart_count(restarts: int | None) -> int | None:
    """The caller's number of restarts, if any."""
    return None if restarts is None else whole("restarts", restarts, 1, _MOST_RESTARTS)


def seed_or_random(seed: int | None) -> int:
    """The caller's seed, or a fresh one."""
    return secrets.randbits(32) if seed is None else whole("seed", seed, 0, 2**64 - 1)


def thread_count(threads: int | None) -> int | None:
    """The caller's number of threads; `None` stands for one for each core."""
    return None if threads is None else whole("threads", threads, 1, _MOST_THREADS)
