"""The errors that the library raises. Each message names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from mainsight.notices import Message, Notice, phrase


class MainsightError(Exception):
    """A problem that the user can put right.

    Attributes
    ----------
    code : str
        The kind of problem. It stays the same when the wording or the language changes.
    values : dict
        What the message mentions, by name.
    notice : str
        The message, with its ``code``, ``severity`` and ``values``.

    Examples
    --------
    >>> try:
    ...     ms.read("no such file.csv", "breaks.csv")
    ... except ms.MainsightError as error:
    ...     print(error.code)
    file-not-found
    """

    def __init__(self, text: object = "", template: str | None = None, /, **values: Any) -> None:
        """Made from a code, a template and its values, or from a finished notice."""
        if template is not None:
            text = Notice.error(str(text), template, **values)
        if isinstance(text, Notice):
            self.notice = Notice.of(text, text.code, "error")
        else:
            self.notice = Notice.of(text if isinstance(text, str) else str(text), "other", "error")
        super().__init__(self.notice)

    @property
    def code(self) -> str:
        return self.notice.code

    @property
    def values(self) -> dict[str, Any]:
        return dict(self.notice.values)

    def reworded(self, message: Message) -> Self:
        """The same error in other words, as when it is told where the cause lies."""
        return type(self)(self.notice.reworded(message))


class InputError(MainsightError):
    """A file, a setting or an expression cannot be used as given.

    Examples
    --------
    >>> inventory.until("last spring")
    Traceback (most recent call last):
    InputError: ...
    """


class SettingError(InputError):
    """A setting cannot be used. ``key`` leads to it, so that a form can show ``problem`` beside it."""

    def __init__(self, text: str, key: tuple[str, ...] = (), problem: str = "") -> None:
        super().__init__(text)
        self.key = key
        self.problem = problem or self.notice


class FitError(MainsightError):
    """The data do not support the model that was asked for.

    Examples
    --------
    >>> town = ms.simulate(pipes=500)
    >>> ms.Leyp().fit(ms.read(town.pipes, town.breaks.head(5), records=town.records))
    Traceback (most recent call last):
    FitError: ...
    """


@contextmanager
def coming_from(place: str) -> Iterator[None]:
    """Say where the text behind a mistake was written."""
    try:
        yield
    except InputError as error:
        said = phrase("{place}: {error}", place=place, error=error)
        raise InputError(error.notice.reworded(said)) from None
