"""The editable tables of materials, soils and loads, and the rules that fill gaps in a pipe's data."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Self

import tomlkit
from pydantic import Field, model_validator

from mainsight.errors import InputError, SettingError
from mainsight.formats.files.decoding import read_bytes, to_utf8
from mainsight.notices import phrase, suggestion
from mainsight.settings.base import Settings, Several, refusal
from mainsight.text import quoted

Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Entry(Settings):
    source: str = "the user"
    also: Several[str] = ()


class Material(Entry):
    wall_mm: str
    tensile_mpa: Positive
    rupture_mpa: Positive
    modulus_mpa: Positive
    expansion_per_c: Amount
    poisson: Share
    rigid: bool
    pitting: Amount = 1.0


class Pitting(Entry):
    a: Amount
    n: Annotated[float, Field(gt=0, le=1.5)]


class Soil(Pitting):
    weight_kn_m3: Positive
    k_mu: Positive
    frost: Amount


class Protection(Entry):
    pace: Share
    life_years: Amount


class Joint(Entry):
    restraint: Share
    span: Positive


class Bedding(Entry):
    moment: Positive
    deflection: Amount = 0.0
    support_mpa: Amount = 0.0

    @model_validator(mode="after")
    def _leave_a_moment(self) -> Self:
        if self.deflection / 0.732 >= self.moment:
            raise refusal(
                "bedding-deflection-too-high",
                "Its deflection must be below 0.732 times its moment. Lower it.",
            )
        return self


class Road(Entry):
    wheel_kn: Amount


class Pavement(Entry):
    impact: Positive


class Climate(Entry):
    frost: Amount
    cooling_c: Amount


class Uncertainty(Entry):
    corrosion: Annotated[float, Field(ge=0.01, le=3)]
    stretch_m: Positive
    traffic: Share
    frost: Share
    temperature: Share
    surge: Share


class LifeTables(Settings):
    fill: dict[str, str]
    weights: dict[str, Amount]
    uncertainty: Uncertainty
    materials: dict[str, Material]
    soils: dict[str, Soil]
    waters: dict[str, Pitting]
    linings: dict[str, Protection]
    coatings: dict[str, Protection]
    joints: dict[str, Joint]
    beddings: dict[str, Bedding]
    roads: dict[str, Road]
    pavements: dict[str, Pavement]
    climates: dict[str, Climate]


def read_tables(own: Path | None) -> tuple[LifeTables, str]:
    """The defaults with the user's changes, and the same as a file to edit."""
    document = tomlkit.parse(
        (files("mainsight.planning.life") / "life_tables.toml").read_text(encoding="utf-8")
    )
    usual = document.unwrap()
    if own is not None:
        try:
            _merge(document, tomllib.loads(to_utf8(read_bytes(own), own.name, None)[0].decode()))
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                "life-tables-not-toml",
                "{file} is not valid TOML: {problem}. Correct that line.",
                file=own.name,
                problem=error,
            ) from None
    content = document.unwrap()
    for name in ("fill", "weights"):
        if isinstance(content[name], dict):
            content[name].pop("source", None)
    try:
        return LifeTables.of(content, own.name if own else ""), tomlkit.dumps(document)
    except SettingError as error:
        table, entry = (*error.key, "", "")[:2]
        if len(error.key) == 3 and entry not in usual.get(table, [entry]):
            said = phrase(
                "{error} Or is {entry} not meant as a new entry? {hint}",
                error=error,
                entry=quoted(entry),
                hint=suggestion(entry, usual[table]),
            )
            raise InputError(error.notice.reworded(said)) from None
        raise


def _merge(into: Any, changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(into.get(key), dict):
            _merge(into[key], value)
        elif into.get(key) != value:
            into[key] = value
            if (
                isinstance(into.get("source"), str)
                and key not in ("source", "also")
                and "changed" not in into["source"]
            ):
                into["source"] = f"{into['source']}; changed by the user"
