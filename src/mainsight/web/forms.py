"""Forms whose errors appear beside the field at fault."""

import re
from collections.abc import Awaitable, Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from nicegui import events, ui

from mainsight.dates import as_date
from mainsight.errors import InputError, MainsightError, SettingError
from mainsight.i18n import local_date
from mainsight.notices import say, translated
from mainsight.web import typed
from mainsight.web.app_state import Tab, explained
from mainsight.web.frame import warning
from mainsight.web.guard import LARGEST_UPLOAD
from mainsight.web.uploads import stored

Key = tuple[str, ...]
_UNKNOWN = object()
_OPTION = re.compile(r"--(?:(\w+)-column (\w+)=\w+|([a-z][a-z-]+))")


class Form:
    """A field that is left as it was gives nothing, so that the file keeps the user's own way of
    writing it.
    """

    def __init__(self, tab: Tab, values: Mapping[str, Any], item: Key = ()) -> None:
        self.tab, self.values, self.item = tab, values, item
        self.fields: dict[Key, Any] = {}
        self.readers: dict[str, Callable[[], Any]] = {}
        self.on_change: Callable[[], Any] = lambda: None
        self._initial: dict[str, Any] = {}
        self._problems: ui.column | None = None

    def add(
        self,
        key: str | Key,
        element: Any,
        read: Callable[[Any], Any] | None = None,
        width: str = "w-56",
    ) -> Any:
        """A key of several parts is a place for errors only."""
        element.props("dense outlined hide-bottom-space").classes(width)
        element.on_value_change(lambda: self.on_change())
        self.fields[(key,) if isinstance(key, str) else key] = element
        if isinstance(key, str):
            self.read_with(
                key,
                lambda: None if element.value in ("", None, []) else (read or _same)(element.value),
            )
        return element

    def read_with(self, key: str, reader: Callable[[], Any]) -> None:
        self.readers[key] = reader
        self._initial.pop(key, None)
        if key in self.values:
            with suppress(InputError):
                self._initial[key] = reader()

    def text(self, key: str, label: str, hint: str = "", width: str = "w-56") -> Any:
        value = self.values.get(key)
        element = ui.input(
            label, value="" if value is None else str(value), placeholder=hint or None
        )
        return self.add(key, element.props("stack-label debounce=300"), str.strip, width)

    def expression(self, key: str, label: str, hint: str = "", width: str = "w-56") -> None:
        element = ui.input(
            label, value=typed.shown(self.values.get(key, "")), placeholder=hint or None
        )
        self.add(key, element.props("stack-label debounce=300"), typed.expression, width)

    def entries(
        self, key: str, labels: Mapping[str, str], hint: str, expressions: Collection[str] = ()
    ) -> None:
        """A field for some entries of a table, whose others are kept."""
        given, fields = self.values.get(key, {}), {}
        for name, label in labels.items():
            value = given.get(name, "")
            shown = typed.shown(value) if name in expressions else value
            element = ui.input(label, value=shown, placeholder=hint).props("stack-label")
            fields[name] = self.add((key, name), element)

        def read() -> dict[str, str] | None:
            texts = {name: field.value.strip() for name, field in fields.items()}
            texts |= {name: typed.expression(texts[name]) for name in expressions if texts[name]}
            return {name: text for name, text in (given | texts).items() if text} or None

        self.read_with(key, read)

    def number(self, key: str, label: str, hint: str = "") -> Any:
        return self.numbers(key, label, hint, several=False)

    def numbers(self, key: str, label: str, hint: str = "", several: bool = True) -> Any:
        """Several are separated by ;."""
        value = self.values.get(key, [])
        shown = "; ".join(map(typed.shown, listed(value)))
        element = ui.input(label, value=shown, placeholder=typed.shown(hint) or None).props(
            "stack-label"
        )
        return self.add(
            key,
            element,
            typed.numbers if several else typed.number,
        )

    def choice(
        self,
        key: str,
        label: str,
        options: Mapping[str, str] | Sequence[str],
        empty: str | None = None,
    ) -> Any:
        """``empty`` is what no choice means. Without it, the first is chosen."""
        names = {"": empty} if empty else {}
        names |= options if isinstance(options, Mapping) else {each: each for each in options}
        value = str(self.values.get(key, next(iter(names), "")))
        return self.add(
            key,
            ui.select(
                {value: value} | names if value not in names else names, label=label, value=value
            ),
        )

    def choices(
        self, key: str, label: str, options: Mapping[str, str] | Sequence[str], own: bool = False
    ) -> Any:
        """With ``own``, the user can type others."""
        value = self.values.get(key, [])
        return self.add(
            key,
            chips(label, options, listed(value), own),
            list,
            "w-[29rem]",
        )

    def switch(self, key: str, label: str, default: bool) -> None:
        element = ui.checkbox(label, value=self.values.get(key, default))
        self.read_with(key, lambda: None if element.value == default else element.value)

    def period(self, key: str, first: str, last: str) -> tuple[Any, Any]:
        given = self.values.get(key)
        ends = (
            [local_date(as_date(day, end_of_year=bool(n))) for n, day in enumerate(given)]
            if given
            else ["", ""]
        )
        with ui.row().classes("no-wrap"):
            start, end = (
                self.add(
                    (key, str(n)),
                    ui.input(label, value=ends[n], placeholder=typed.day_mask()).props(
                        "stack-label debounce=600"
                    ),
                )
                for n, label in enumerate((first, last))
            )
        self.fields[key,] = end

        def read() -> list[date | str] | None:
            days = [typed.day(start.value), typed.day(end.value)]
            if not any(days):
                return None
            for n, day in enumerate(days):
                if not day:
                    raise SettingError(say("Give both dates, or neither."), (key, str(n)))
                try:
                    as_date(day)
                except InputError as error:
                    raise SettingError(str(error), (key, str(n))) from None
            return days

        self.read_with(key, read)
        return start, end

    def file(
        self, key: str, label: str, on_upload: Callable[[], Any] | None = None, large: bool = False
    ) -> None:
        """A Shapefile comes as its several files, chosen together."""
        kept = {"path": self.values.get(key)}

        def keep(path: Path | None) -> Any:
            kept["path"], name.value = path, path.name if path else ""
            return (on_upload or self.on_change)()

        async def uploaded(event: events.MultiUploadEventArguments) -> None:
            box.reset()
            try:
                done = keep(await stored(self.tab.state.uploads, event.files))
            except MainsightError as error:
                name.error = translated(str(error))
                return
            if isinstance(done, Awaitable):
                await done

        with ui.column().classes("gap-1 " + ("large grow" if large else "w-56")):
            box = ui.upload(
                label=label,
                multiple=True,
                auto_upload=True,
                max_total_size=LARGEST_UPLOAD,
                max_files=10,
                on_multi_upload=uploaded,
            )
            box.props(f"flat bordered no-thumbnails data-file={key}").classes("w-full chooser")
            box.on_rejected(
                lambda: ui.notify(
                    say("An upload must be under {size} MB.", size=LARGEST_UPLOAD // 2**20),
                    type="negative",
                )
            )
            name = ui.input(
                value=", ".join(Path(each).name for each in listed(kept["path"] or [])),
                placeholder=say("Drop a file above, or click +"),
            )
            name.props("dense borderless hide-bottom-space clearable").classes(
                "w-full -mt-1 px-1"
            ).on("clear", lambda: keep(None))
            name.props["aria-label"] = label
            name.on("beforeinput", js_handler="event => event.preventDefault()")
        name.validation = {}
        self.fields[key,] = name
        self.read_with(key, lambda: kept["path"])

    def read(self) -> dict[str, Any]:
        values = {}
        for key, reader in self.readers.items():
            try:
                values[key] = reader()
            except SettingError:
                raise
            except InputError as error:
                raise SettingError(str(error), (key,)) from None
        return values

    def changes(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in self.read().items()
            if value != self._initial.get(key, _UNKNOWN)
        }

    def problems(self) -> None:
        """Where errors that belong to no field are shown."""
        self._problems = ui.column().classes("w-full")

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Shows an error of the block, which then ends."""
        self.show(None)
        try:
            yield
        except Exception as error:
            self.show(explained(error))

    def show(self, error: MainsightError | None) -> None:
        for element in self.fields.values():
            element.error = None
        if self._problems is not None:
            self._problems.clear()
        if error is None:
            return
        problem = error.problem if isinstance(error, SettingError) else str(error)
        if (element := self._at_fault(error)) is not None:
            element.error = self.worded(problem)
            for holder in element.ancestors():
                if isinstance(holder, ui.expansion):
                    holder.open()
        if self._problems is not None:
            with self._problems:
                ours = isinstance(error, SettingError) and error.key == self.item
                said = self.worded(problem if ours else str(error))
                warning(
                    said if element is None else say("One of the fields needs a change."), "error"
                )

    def worded(self, message: str) -> str:
        """The library names the command line's options. Those that are here go by their labels."""

        def label(option: re.Match[str]) -> str:
            field = self.fields.get(_key_of(option))
            name = field and (field.props.get("label") or field.props.get("aria-label"))
            return f"“{name}”" if name else option[0]

        return _OPTION.sub(label, translated(message))

    def _at_fault(self, error: MainsightError) -> Any:
        key = error.key if isinstance(error, SettingError) else ()
        if key[:1] == self.item[:1]:
            key = key[len(self.item) :]
        keys = [key[:n] for n in range(len(key), 0, -1)]
        if option := _OPTION.search(str(error)):
            keys.append(_key_of(option))
        return next(
            (
                self.fields[each]
                for each in keys
                if each in self.fields and not self.fields[each].is_deleted
            ),
            None,
        )


def _key_of(option: re.Match[str]) -> Key:
    return (option[3].replace("-", "_"),) if option[3] else (f"{option[1]}_columns", option[2])


def chips(
    label: str, options: Mapping[str, str] | Sequence[str], value: Sequence[Any], own: bool = False
) -> ui.select:
    names = list(dict.fromkeys([*options, *map(str, value)]))
    shown = (
        {name: options.get(name, name) for name in names} if isinstance(options, Mapping) else names
    )
    element = ui.select(
        shown,
        label=label,
        value=list(map(str, value)),
        multiple=True,
        new_value_mode="add-unique" if own else None,
    )

    def keep_typed(event: events.GenericEventArguments) -> None:
        """What was typed counts, even without Enter."""
        if (typed := event.args.strip()) and typed not in element.value:
            options = element.options
            more = (
                options | {typed: typed}
                if isinstance(options, dict)
                else list(dict.fromkeys([*options, typed]))
            )
            element.set_options(more, value=[*element.value, typed])

    if own:
        element.on("focusout", keep_typed, js_handler="event => emit(event.target.value || '')")
    return element.props("use-chips")


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _same(value: Any) -> Any:
    return value
