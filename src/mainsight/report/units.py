"""A hydraulic report speaks the model's own units. Result files are SI whatever it says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mainsight.notices import say
from mainsight.report import figures

_GALLON_M3, _FOOT_METRES, _PSI_METRES = 0.003785411784, 0.3048, 0.70307


@dataclass(frozen=True)
class Unit:
    name: str
    per_si: float = 1.0
    """How many of it make the unit of the result files."""

    def shown(self, show: Callable[[float], str] = figures.rounded) -> Callable[[float], str]:
        return lambda value: show(value * self.per_si)

    def amount(self, value: float) -> str:
        return say("{amount} {unit}", amount=self.shown()(value), unit=self.name)

    def column(
        self, label: str, show: Callable[[float], str] = figures.rounded
    ) -> tuple[str, Callable[[float], str]]:
        return self.heading(label), self.shown(show)

    def heading(self, label: str) -> str:
        return say("{label} ({unit})", label=label, unit=self.name)


@dataclass(frozen=True)
class Units:
    volume: Unit
    pressure: Unit
    length: Unit
    distance: Unit
    diameter: Unit
    flow: Unit


def units_of(summary: Mapping[str, Any]) -> Units:
    if summary["units"] == "SI":
        return Units(*map(Unit, ("m³", "m", "m", "km", "mm", "L/s")))
    return Units(
        Unit(say("US gallons"), 1 / _GALLON_M3),
        Unit("psi", 1 / _PSI_METRES),
        Unit(say("feet"), 1 / _FOOT_METRES),
        Unit(say("miles"), 1000 / (5280 * _FOOT_METRES)),
        Unit(say("inches"), 1 / 25.4),
        Unit("gpm", 60 / (1000 * _GALLON_M3)),
    )
