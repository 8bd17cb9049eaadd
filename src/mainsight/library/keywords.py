"""Real keywords for a function that takes classes of settings, with their types and their help."""

import inspect
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from mainsight.arguments import checked
from mainsight.errors import SettingError
from mainsight.notices import Notice, suggestion
from mainsight.settings.base import Settings
from mainsight.settings.definition import Setting
from mainsight.text import quoted

Function = TypeVar("Function", bound=Callable[..., Any])

_TYPES = {
    "switch": "bool",
    "text": "str",
    "expression": "str | float",
    "date": "date | str | int",
    "file": "str | PathLike[str]",
    "table": "Source",
}


def type_of(setting: Setting) -> str:
    """What a program may pass, which is wider than what is kept."""
    one = _TYPES.get(setting.kind, "int" if setting.item_type is int else "float | str")
    if setting.kind == "choice":
        one = f"Literal[{', '.join(map(repr, setting.choices))}]"
    if setting.shape == "mapping":
        return f"Mapping[str, {one}]"
    if isinstance(setting.shape, int):
        return f"Sequence[{one}] | Period" if setting.kind == "date" else f"Sequence[{one}]"
    return f"Sequence[{one}] | {one}" if setting.shape == "list" else one


def taking(
    *classes: type[Settings], without: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Show these settings in place of ``**settings``, and describe them where its docstring has that."""

    def decorate(function: Function) -> Function:
        signature, function = inspect.signature(function), checked(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        defined = {key: each for kind in classes for key, each in kind.defined().items()}
        offered = [
            each
            for key, each in defined.items()
            if key not in (*without, "exports", *signature.parameters)
        ]
        offered.sort(key=lambda each: not each.wording.common)
        keywords = [
            inspect.Parameter(
                each.key,
                inspect.Parameter.KEYWORD_ONLY,
                default=each.default,
                annotation=type_of(each) + (" | None" if each.default is None else ""),
            )
            for each in offered
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        described = "\n".join(map(_described, offered))
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**settings", described)
        return function

    return decorate


def _described(setting: Setting) -> str:
    text = str(setting.help)
    if setting.wording.turns_off:
        text = f"If False: {text[0].lower()}{text[1:]}"
    return f"{setting.key} : {type_of(setting)}\n" + textwrap.fill(
        text, 92, initial_indent="    ", subsequent_indent="    "
    )


def split(values: dict[str, Any], *classes: type[Settings]) -> tuple[Any, ...]:
    """An instance of each class. A keyword that none has is refused, and None is the default."""
    known = [key for kind in classes for key in kind.model_fields]
    for key in values.keys() - set(known):
        said = Notice.error(
            "keyword-unknown",
            "{name} is not a setting. {hint}",
            name=quoted(key),
            hint=suggestion(key, known),
        )
        raise SettingError(said, (key,))
    given = {key: value for key, value in values.items() if value is not None}
    return tuple(kind.taken_from(given) for kind in classes)
