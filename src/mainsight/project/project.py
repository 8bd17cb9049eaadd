"""A study kept in a folder: the one door for the library, the command line and the workbench."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from mainsight.errors import InputError, SettingError
from mainsight.evaluation.backtest import Validation
from mainsight.evaluation.model_catalogue import DEFAULT_MODEL
from mainsight.formats.writers.casses_files import CassesWriter
from mainsight.formats.writers.output import replacing
from mainsight.models.base import Fit
from mainsight.models.forecast import Forecast
from mainsight.models.likelihood.regression import RegressionFit
from mainsight.notices import Notice, listing, phrase, suggestion
from mainsight.progress import Progress, silent
from mainsight.project.compute import running
from mainsight.project.compute.memory import Memory
from mainsight.project.compute.newer_data import LEAST_SHARE_KEPT, after_import
from mainsight.project.compute.progressions import Progressions
from mainsight.project.compute.workspace import Workspace
from mainsight.project.spec import editing
from mainsight.project.spec.addresses import FIRST, address, named
from mainsight.project.spec.decisions import SINGLE_TABLES, Data, Prediction, Progression
from mainsight.project.spec.document import EMPTY, Document, parse_decisions
from mainsight.project.spec.error_locations import DECISIONS_FILE, in_item
from mainsight.project.spec.sets import RowSet
from mainsight.project.storage.folder import Folder, folder_name
from mainsight.project.storage.snapshot import copied_in, title_and_comment
from mainsight.project.storage.store import Store
from mainsight.project.tables.casses_exports import CassesExport, files_for
from mainsight.project.tables.views import validation_of, view
from mainsight.settings.base import Settings
from mainsight.settings.data import DataSettings
from mainsight.settings.forecast import ForecastSettings
from mainsight.settings.tools import CassesStyle
from mainsight.studies import forecast
from mainsight.studies.provenance import PROVENANCE_FILE, write_provenance
from mainsight.text import quoted

__all__ = ["FIRST", "LEAST_SHARE_KEPT", "Location", "Project"]

Location = str | os.PathLike[str]


class Project:
    """A folder with ``mainsight.toml``, copies of the data, and ``results``.

    Items go by their key in that file, such as ``"pipe_sets.iron"``. Every call reads the file afresh,
    and every change is checked against the data and saved at once. Changes return their warnings.
    """

    def __init__(self, folder: Location, progress: Progress = silent) -> None:
        self._folder = Folder(Path(folder))
        self._memory = Memory()
        self.progress = progress
        self._workspace()
        self._folder.recover()

    def __repr__(self) -> str:
        return f"<Project: {self.folder}>"

    @property
    def folder(self) -> Path:
        return self._folder.path

    @classmethod
    def create(
        cls,
        folder: Location,
        pipes: Any,
        breaks: Any,
        *,
        progress: Progress = silent,
        **options: Any,
    ) -> "Project":
        """A project with one progression and one prediction, both named ``main``.

        The options are the settings of ``[data]``, of a progression and of a prediction.
        """
        place, memory = Folder(Path(folder)), Memory()
        tables: dict[tuple[str, ...], type[Settings]] = {
            ("data",): Data,
            ("progressions", FIRST): Progression,
            ("predictions", FIRST): Prediction,
        }
        known = [key for model in tables.values() for key in model.model_fields]
        for key in options.keys() - set(known):
            raise InputError(
                "setting-unknown",
                "{key} is not a setting. {hint}",
                key=quoted(key),
                hint=suggestion(key, known),
            )
        # The study's own refusals come first, so that they are the same as without a project.
        DataSettings.taken_from(dict(options))
        chosen = ForecastSettings.taken_from(dict(options))
        forecast.check(chosen)
        if forecast.takes_undated_pipes(chosen):
            options = {"undated": True} | options
        absent = [each for each in (".work", "data", ".") if not (place.path / each).exists()]
        with place.writing():
            place.path.mkdir(parents=True, exist_ok=True)
        try:
            with place.computing(progress), place.editing():
                if (place.path / DECISIONS_FILE).exists():
                    raise InputError(
                        "project-exists",
                        "{path} is a project already. Choose another folder, or bring in newer "
                        "files with `mainsight import`.",
                        path=quoted(place.path, 300),
                    )
                with copied_in(place, {"pipes": pipes, "breaks": breaks, **options}) as values:
                    name, comment, *_ = [*title_and_comment(place.path / values["pipes"]), "", ""]
                    document = Document(EMPTY)
                    about = {"name": name or place.path.name, "comment": comment or None}
                    document.set(("project",), about | {"created": date.today()})
                    model_name = values.pop("model", None) or (
                        None if "parameters" in values else DEFAULT_MODEL
                    )
                    values = {"progression": FIRST, "model": model_name, **values}
                    for table, model in tables.items():
                        document.set(
                            table, {k: v for k, v in values.items() if k in model.model_fields}
                        )
                    Workspace(place, parse_decisions(document.text), memory, progress).check()
                    place.write_decisions(document.text)
        except BaseException:
            if not (place.path / DECISIONS_FILE).exists():
                shutil.rmtree(place.path / ".work", ignore_errors=True)
                for made in absent[1:]:
                    with suppress(OSError):
                        (place.path / made).rmdir()
            raise
        project = cls(folder, progress)
        project._memory = memory
        return project

    # Deciding

    def get(self, item: str) -> dict[str, Any]:
        """The settings of an item as they are written, or those of every item of a kind."""
        return Document(self._folder.read_decisions()).get(
            *filter(None, address(item, whole_kind=True))
        )

    def set(self, item: str, /, **values: Any) -> list[Notice]:
        """Add an item, or change these of its settings. None removes one, and a dictionary is replaced whole.

        Files are copied in.
        """
        kind, name = address(item)
        if name is None and kind not in SINGLE_TABLES:
            raise InputError("item-not-named", "Name the item, as in {kind}.NAME.", kind=kind)
        key = (kind,) if name is None else (kind, name)
        with copied_in(self._folder, values) as copied:

            def change(document: Document, workspace: Callable[[], Workspace]) -> None:
                settled = copied
                if kind == "covariates" and copied.get("intervals") is not None:
                    settled = editing.with_equal_limits(
                        dict(copied), document.get(*key), workspace()
                    )
                document.set(key, settled)

            def refuse_unused(work: Progressions) -> None:
                if kind == "progressions" and values.keys() & {"parameters", "validate_from"}:
                    with in_item(*key):
                        forecast.check(work.decided(key[-1]))

            return self._edit(change, refuse_unused)

    def import_data(self, pipes: Any = None, breaks: Any = None, **options: Any) -> list[Notice]:
        """Use newer files, with the same decisions. The earlier copies stay in ``data``."""
        files = {
            key: value for key, value in (("pipes", pipes), ("breaks", breaks)) if value is not None
        }
        before = None
        with suppress(InputError):
            before = self._workspace().imported()
        try:
            warnings = self.set("data", **files, **options)
        except SettingError as error:
            said = phrase(
                "The new files were not taken. They must hold all the records, not only the "
                "latest. {error}",
                error=error,
            )
            raise SettingError(error.notice.reworded(said), error.key, error.problem) from None
        return [*warnings, *after_import(self._workspace(), before)]

    def rename(self, item: str, new: str) -> list[Notice]:
        """The items that name it follow."""
        kind, name = named(item)
        return self._edit(
            lambda document, workspace: editing.rename(document, workspace(), kind, name, new)
        )

    def delete(self, item: str) -> list[Notice]:
        """One that is in use is refused. Its results go at the next run."""
        kind, name = named(item)
        return self._edit(
            lambda document, workspace: editing.delete(document, workspace(), kind, name)
        )

    def calibrate(
        self, progression: str, give_up: str | None = None, *, to_the_end: bool = False
    ) -> pl.DataFrame:
        """Take the advice, or give up another parameter, and calibrate again. Returns the coefficients."""
        if self._work().decided(progression).finalised:
            raise InputError(
                "progression-finalised",
                "The progression {name} is finalised, and takes no more calibrations. Make "
                "another, or set finalised = false.",
                name=quoted(progression),
            )
        while True:
            work = self._work()
            chosen, fit = work.decided(progression), work.fit(progression)
            advice = work.rounds(progression)[-1].advice
            step = give_up or (advice and advice.step)
            if not step:
                return fit.coefficients
            # The default reference follows the breaks, and the steps would not follow it.
            levels = {
                c.expression: c.reference for c in getattr(fit, "covariates", ()) if c.reference
            }
            values = {
                "steps": [*chosen.steps, step],
                "references": (levels | (chosen.references or {})) or None,
            }
            self._edit(
                lambda document, _, values=values: document.set(
                    ("progressions", progression), values
                ),  # type: ignore[misc]
                then=lambda work: work.fit(progression),
            )
            if not to_the_end:
                return self.fit(progression).coefficients
            give_up = None

    def finalise(self, progression: str, names: Mapping[str, str] | None = None) -> list[str]:
        """End its calibrations. Returns the covariates made by merging levels, which ``names`` can name."""
        work = self._work()
        chosen, fit = work.decided(progression), work.fit(progression)
        if chosen.finalised:
            return []
        recipes = {}
        if isinstance(fit, RegressionFit) and chosen.parameters is None:
            recipes = editing.merged_covariates(
                fit, work.workspace, chosen.sub_project, names or {}
            )
        if unused := (names or {}).keys() - {recipe["source"] for recipe in recipes.values()}:
            raise InputError(
                "nothing-merged",
                "No levels of {names} were merged, so there is nothing to name.",
                names=listing(unused),
            )
        if taken := recipes.keys() & work.workspace.decisions.covariates.keys():
            raise InputError(
                "covariate-name-taken",
                "{names} is a covariate already. Choose another name.",
                names=listing(taken),
            )

        def change(document: Document, _: object) -> None:
            document.set(("progressions", progression), {"finalised": True})
            for name, recipe in recipes.items():
                document.set(("covariates", name), recipe)

        self._edit(change)
        return list(recipes)

    # Computing and looking

    def run(self) -> pl.DataFrame:
        """Compute what is missing or out of date. Returns each ``result``, its ``status`` and ``folder``."""
        with self._folder.computing(self.progress):
            return running.run(self._work())

    def status(self) -> pl.DataFrame:
        """The same table, without computing anything."""
        return running.status(self._work())

    def fit(self, progression: str = FIRST) -> Fit:
        return self._work().fit(progression.removeprefix("progressions."))

    def validation(self, progression: str = FIRST) -> Validation:
        return validation_of(self._work(), progression.removeprefix("validations."))

    def forecast(self, prediction: str = FIRST) -> Forecast:
        return self._work().outcome(prediction.removeprefix("predictions."))

    def table(self, item: str, table: str | None = None, by: str | None = None) -> pl.DataFrame:
        """An item's columns; or with ``by``, its pipes or breaks by level, interval or year of one."""
        return view(self._work(), *address(item), table, by)

    def signature(self, item: str) -> str:
        """A set's filters, as Casses writes them."""
        kind, name = address(item)
        if kind not in ("pipe_sets", "break_sets"):
            raise InputError(
                "item-has-no-signature", "Only pipe_sets and break_sets have a signature."
            )
        workspace = self._workspace()
        chosen: RowSet = RowSet() if name is None else workspace.decisions.item(kind, name)
        return chosen.signature(workspace.scope(kind))

    def export(self, item: str, out: Location, **style: str) -> list[Notice]:
        """Write an item in Casses's layouts. Returns what had to change to suit Casses."""
        (kind, name), work = address(item), self._work()
        usual = work.workspace.decisions.settings.model_dump(include=set(CassesStyle.model_fields))
        chosen = CassesStyle.of(usual | style)
        if name is None:
            record = work.workspace.data_record
        else:
            record = work.store.record("progressions" if kind == "validations" else kind, name)
        self._folder.check_outside(Path(out))
        prefix = "casses_" if name is None else f"casses_{folder_name(name)}_"
        with replacing(Path(out), outdated=[prefix + each for each in files_for(kind)]) as scratch:
            writer = CassesWriter(scratch, chosen, prefix)
            CassesExport(work, writer).write(kind, name)
            write_provenance(record, scratch)
            (scratch / PROVENANCE_FILE).rename(scratch / f"{prefix}{kind}_{PROVENANCE_FILE}")
        return list(dict.fromkeys(writer.notes))

    # What follows is for the command line and the workbench, and is not part of the public library.

    def _workspace(self, text: str | None = None) -> Workspace:
        decisions = parse_decisions(self._folder.read_decisions() if text is None else text)
        return Workspace(self._folder, decisions, self._memory, self.progress)

    def _work(self, text: str | None = None) -> Progressions:
        return Progressions(Store(self._workspace(text)))

    def _edit(
        self,
        change: Callable[[Document, Callable[[], Workspace]], None],
        then: Callable[[Progressions], object] | None = None,
    ) -> list[Notice]:
        """The change is tried without the lock, and made again if the file has moved on meanwhile."""
        while True:
            before = self._folder.read_decisions()
            document = Document(before)
            change(document, lambda before=before: self._workspace(before))  # type: ignore[misc]
            work = self._work(document.text)
            warnings = work.workspace.check()
            if then is not None:
                then(work)
            with self._folder.editing():
                if self._folder.read_decisions() == before:
                    self._save(before, document.text)
                    return warnings

    def _save(self, before: str, after: str) -> None:
        self._folder.write_decisions(after)
