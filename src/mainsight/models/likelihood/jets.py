"""Exact first and second derivatives, carried through arithmetic on arrays.

A likelihood written once with jets gives Newton's method its gradient and Hessian, and gives a
forecast its plain values when no input is a variable. Only derivatives that exist are stored.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Value = Any
"""A number or an array."""
Pair = tuple[str, str]


def pair(first: str, second: str) -> Pair:
    return (first, second) if first <= second else (second, first)


def _add(terms: dict[Any, Value], key: Any, value: Value) -> None:
    terms[key] = terms[key] + value if key in terms else value


@dataclass(frozen=True)
class Jet:
    value: Value
    first: dict[str, Value] = field(default_factory=dict)
    second: dict[Pair, Value] = field(default_factory=dict)

    __array_ufunc__ = None  # so that array * jet comes here

    @classmethod
    def variable(cls, name: str, value: Value) -> "Jet":
        return cls(value, {name: 1.0})

    def map(self, linear: Callable[[Value], Value]) -> "Jet":
        """A linear operation, such as picking or summing elements."""
        shape = np.shape(self.value)

        def apply(part: Value) -> Value:
            return linear(np.broadcast_to(part, shape))

        first = {name: apply(part) for name, part in self.first.items()}
        return Jet(
            linear(self.value), first, {key: apply(part) for key, part in self.second.items()}
        )

    def __getitem__(self, index: Any) -> "Jet":
        return self.map(lambda part: part[index])

    def __add__(self, other: "Jet | Value") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first, second = dict(self.first), dict(self.second)
        for name, part in other.first.items():
            _add(first, name, part)
        for key, part in other.second.items():
            _add(second, key, part)
        return Jet(self.value + other.value, first, second)

    def __mul__(self, other: "Jet | Value") -> "Jet":
        if not isinstance(other, Jet):
            first = {name: part * other for name, part in self.first.items()}
            return Jet(
                self.value * other, first, {k: part * other for k, part in self.second.items()}
            )
        left: Jet = self * other.value
        first, second = left.first, left.second
        for key, part in other.second.items():
            _add(second, key, part * self.value)
        for name, part in other.first.items():
            _add(first, name, part * self.value)
            for own_name, own in self.first.items():
                _add(
                    second, pair(name, own_name), own * part * 2 if name == own_name else own * part
                )
        return left

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: "Jet | Value") -> "Jet":
        return self.__add__(-other)

    def __rsub__(self, other: Value) -> "Jet":
        return (-self).__add__(other)

    def __truediv__(self, other: "Jet | Value") -> "Jet":
        return self.__mul__(other.reciprocal() if isinstance(other, Jet) else 1 / other)

    __radd__ = __add__
    __rmul__ = __mul__

    def through(self, value: Value, slope: Value, bend: Value) -> "Jet":
        """A function of this jet, given its value and two derivatives here."""
        second = {key: part * slope for key, part in self.second.items()}
        names = list(self.first)
        for position, name in enumerate(names):
            bent = self.first[name] * bend
            for other in names[position:]:
                _add(second, pair(name, other), bent * self.first[other])
        return Jet(value, {name: part * slope for name, part in self.first.items()}, second)

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self.through(value, value, value)

    def expm1(self) -> "Jet":
        value = np.expm1(self.value)
        slope = value + 1
        return self.through(value, slope, slope)

    def log(self) -> "Jet":
        slope = np.divide(1.0, self.value)
        return self.through(np.log(self.value), slope, -slope * slope)

    def log1p(self) -> "Jet":
        slope = np.divide(1.0, 1 + self.value)
        return self.through(np.log1p(self.value), slope, -slope * slope)

    def reciprocal(self) -> "Jet":
        value = np.divide(1.0, self.value)
        return self.through(value, -value * value, 2 * value**3)


def total(jets: list[Jet]) -> Jet:
    return sum(jets[1:], jets[0]) if jets else Jet(0.0)
