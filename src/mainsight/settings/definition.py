"""What is said of a setting where it is defined, and what follows from its type."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import Field
from pydantic.fields import FieldInfo

from mainsight.notices import Message, joined, phrase

Kind = Literal["switch", "number", "text", "expression", "choice", "date", "file", "table"]
REQUIRED: Any = ...


@dataclass(frozen=True)
class Wording:
    section: str
    label: str
    help: str
    common: bool = False
    """Most users need it, so it comes before the sections."""
    unit: str = ""
    flag: str = ""
    """Where it is not the key with hyphens."""
    shown_as: str = ""
    """What stands for the value in ``--help``."""
    turns_off: bool = False
    """For a switch whose flag makes it false."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Labels for its values, or for the entries of a mapping."""


@dataclass(frozen=True)
class Section:
    """Settings that belong together. Calling it defines one."""

    title: str

    def __call__(self, default: Any, label: str, help: str, **more: Any) -> Any:
        """``more`` has the rest of ``Wording``, and pydantic's limits such as ``gt``."""
        own = {key: more.pop(key) for key in Wording.__annotations__ if key in more}
        defined = Field(default, **more)
        defined.metadata.append(Wording(self.title, label, help, **own))
        return defined


@dataclass(frozen=True)
class Setting:
    """One field of a class of settings, as the interfaces need it."""

    key: str
    wording: Wording
    default: Any
    kind: Kind
    """Of one value."""
    shape: Literal["one", "list", "mapping"] | int
    """A number stands for exactly that many values."""
    item_type: Any
    choices: Mapping[str, str]

    @classmethod
    def of(cls, key: str, info: FieldInfo) -> "Setting":
        wording = next(each for each in info.metadata if isinstance(each, Wording))
        item, marks = _unwrapped(info.annotation)
        shape: Any = "one"
        if get_origin(item) in (tuple, dict):
            parts = get_args(item)
            shape = (
                "mapping" if get_origin(item) is dict else "list" if ... in parts else len(parts)
            )
            item, marks = _unwrapped(parts[-1] if shape == "mapping" else parts[0])
        choices = dict(wording.choices)
        if get_origin(item) is Literal:
            choices = {value: choices.get(value, value) for value in get_args(item)}
        named = [each for each in (*marks, *info.metadata) if each in get_args(Kind)]
        by_type = {bool: "switch", int: "number", float: "number", date: "date", Path: "file"}
        kind: Any = named[0] if named else by_type.get(item, "text")
        if choices and shape != "mapping":
            kind = "choice"
        default = REQUIRED if info.is_required() else info.default
        return cls(key, wording, default, kind, shape, item, choices)

    @property
    def flag(self) -> str:
        return "--" + (self.wording.flag or self.key.replace("_", "-"))

    @property
    def names_files(self) -> bool:
        return self.kind in ("file", "table")

    @property
    def label(self) -> Message:
        label = Message(self.wording.label, {})
        if not self.wording.unit:
            return label
        return phrase("{label} ({unit})", label=label, unit=Message(self.wording.unit, {}))

    @property
    def help(self) -> Message:
        """With the choices and the default, which are therefore never retyped."""
        parts = [Message(self.wording.help, {})]
        if self.choices and self.shape == "mapping":
            parts.append(phrase("Names: {names}.", names=", ".join(self.choices)))
        elif self.choices:
            parts.append(phrase("Choices: {choices}.", choices=", ".join(self.choices)))
        if self.shown_default:
            parts.append(phrase("By default {value}.", value=self.shown_default))
        return joined(parts)

    @property
    def shown_default(self) -> str:
        """As it would be typed, or empty where the setting is simply absent."""
        if self.default is REQUIRED or self.default is None or self.kind == "switch":
            return ""
        values = self.default if isinstance(self.default, tuple | dict) else [self.default]
        return ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in values)


def _unwrapped(annotation: Any) -> tuple[Any, list[Any]]:
    """The first type that is not None, and the marks that were put on it."""
    marks: list[Any] = []
    while (origin := get_origin(annotation)) in (Annotated, Union, UnionType):
        annotation, *rest = (each for each in get_args(annotation) if each is not NoneType)
        if origin is Annotated:
            marks += rest
    return annotation, marks
