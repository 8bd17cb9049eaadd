"""Refusing a program's argument of the wrong kind, by the annotations of what it calls."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache, wraps
from inspect import Parameter
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from mainsight.errors import InputError
from mainsight.notices import Message, phrase, series_of, suggestion
from mainsight.text import quoted

Called = TypeVar("Called", bound=Callable[..., Any])
Seed = Annotated[int, 0]
"""The number in such an annotation is the least that is allowed."""


def checked(called: Called) -> Called:
    """For a public function, or a dataclass that users make. None stands for an argument's default."""
    function: Any = called.__init__ if inspect.isclass(called) else called
    signature = inspect.signature(function)
    hints = cache(lambda: get_type_hints(called, include_extras=True))

    @wraps(function)
    def call(*values: Any, **keywords: Any) -> Any:
        bound = _bound(signature, called.__name__, values, keywords)
        for name, value in bound.arguments.items():
            default, hint = signature.parameters[name].default, hints().get(name, Any)
            takes_none = hint is bool or NoneType in get_args(hint)
            if value is None and default is not signature.empty and not takes_none:
                bound.arguments[name] = default
            elif name in hints() and signature.parameters[name].kind != Parameter.VAR_KEYWORD:
                bound.arguments[name] = _argument(name, value, hint)
        return function(*bound.args, **bound.kwargs)

    if inspect.isclass(called):
        called.__init__ = call  # type: ignore[method-assign]
        return called
    return call  # type: ignore[return-value]


def _bound(
    signature: inspect.Signature, name: str, values: Sequence[Any], keywords: Mapping[str, Any]
) -> inspect.BoundArguments:
    with suppress(TypeError):
        return signature.bind(*values, **keywords)
    own = [each for each in signature.parameters.values() if each.name not in ("self", "cls")]
    known = [each.name for each in own]
    if not any(each.kind == each.VAR_KEYWORD for each in own):
        for key in keywords.keys() - set(known):
            raise InputError(
                "argument-unknown",
                "{function} has no argument {name}. {hint}",
                function=name,
                name=quoted(key),
                hint=suggestion(key, known) if known else phrase("Leave it out."),
            )
    forms = [
        f"{each.name}=..." if each.kind == each.KEYWORD_ONLY else each.name
        for each in own
        if each.kind != each.VAR_KEYWORD
    ]
    raise InputError(
        "arguments-do-not-match",
        "An argument is missing, or one too many was given. Write {function}({arguments}).",
        function=name,
        arguments=", ".join(forms),
    )


def _argument(name: str, value: Any, hint: Any) -> Any:
    with suppress(TypeError):
        return _taken(value, hint)
    simple = isinstance(value, str | int | float | list | tuple | dict | None)
    raise InputError(
        "argument-of-wrong-kind",
        "{name}= cannot be {given}. Give {wanted}.",
        name=name,
        given=quoted(value)
        if simple or inspect.isclass(value)
        else phrase("of the type {kind}", kind=type(value).__name__),
        wanted=_wanted(hint),
    )


def _taken(value: Any, hint: Any) -> Any:
    """The value as the annotation has it, or a TypeError. Dates and tables have their own readers."""
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind is Any:
        return _usable_path(value) if isinstance(value, str | os.PathLike) else value
    if kind in (Union, UnionType):
        if Any in parts or date in parts:
            return _taken(value, Any) if Any in parts else value
        if os.PathLike[str] in parts and isinstance(value, str | os.PathLike):
            return _usable_path(value)
        for part in parts:
            with suppress(TypeError):
                return _taken(value, part)
    elif kind is Annotated:
        if (number := _taken(value, parts[0])) >= parts[1]:
            return number
    elif kind is Mapping:
        if hasattr(value, "items"):
            return {_taken(key, parts[0]): _taken(each, parts[1]) for key, each in value.items()}
    elif kind is Sequence and not isinstance(value, Mapping):
        alone = isinstance(value, str) or not isinstance(value, Iterable)
        items = [_taken(each, parts[0]) for each in ([value] if alone else value)]
        return items if isinstance(value, list) else tuple(items)
    elif kind is bool:
        if value is None or isinstance(value, Real) or type(value).__name__.startswith("bool"):
            return bool(value)
    elif kind in (int, float):
        if isinstance(value, Real) and (kind is float or value % 1 == 0):
            return math.floor(value) if kind is int else value
    elif isinstance(value, str if kind is Literal else kind):
        return value
    raise TypeError


def _usable_path(given: str | os.PathLike[str]) -> str | os.PathLike[str]:
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            Path(
                str(Path(given)).replace("*", "_").replace("?", "_")
            ).stat()  # Windows refuses these
    except (OSError, ValueError) as error:
        raise InputError(
            "not-a-path",
            "{given} cannot be used as a path: {reason}. Choose another.",
            given=quoted(given),
            reason=getattr(error, "strerror", error),
        ) from None
    return given


def _wanted(hint: Any) -> Message:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if os.PathLike[str] in parts:
        return phrase("the path of a file or a folder")
    if kind in (Union, UnionType):
        return series_of([_wanted(part) for part in parts if part is not NoneType], "or")
    if kind is Annotated:
        return phrase("{number}, {least} or more", number=_wanted(parts[0]), least=parts[1])
    if kind is Sequence:
        return phrase("a list in which each item is {item}", item=_wanted(parts[0]))
    if kind is Mapping:
        return phrase("a dictionary from names to values, each {item}", item=_wanted(parts[1]))
    return {
        "Inventory": phrase("an inventory, which ms.read makes"),
        "Model": phrase("a model such as ms.Leyp()"),
        "Callable": phrase("a function such as print"),
        "Generator": phrase("a NumPy generator"),
        "bool": phrase("True or False"),
        "int": phrase("a whole number"),
        "float": phrase("a number"),
    }.get(kind.__name__) or phrase("text")
