"""Argument checks whose messages name the argument and what it may be."""

import numbers
from collections.abc import Collection
from typing import Any, TypeVar

T = TypeVar("T")


def number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:.10g} to {high:.10g}, not {value!r}")
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    """Also takes whole floats, such as the 1e6 that people type into GRC."""
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high or value % 1:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def seed(value: Any) -> int:
    """Any 64-bit number, as an unsigned one."""
    return integer("seed", value, -(2**63), 2**64 - 1) % 2**64


def one_of(name: str, value: T, choices: Collection[T]) -> T:
    if value not in tuple(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
    return value


def tag_key(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name} must name a tag, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    return bool(one_of(name, value, (True, False)))
