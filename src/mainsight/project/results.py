"""The part of ``Project`` that computes results and shows them."""

import os
from pathlib import Path

import polars as pl

from mainsight.arguments import checked
from mainsight.errors import InputError
from mainsight.evaluation.backtest import Validation
from mainsight.formats.writers.casses_files import CassesWriter
from mainsight.formats.writers.output import replacing
from mainsight.models.base import Fit
from mainsight.models.forecast import Forecast
from mainsight.notices import Notice
from mainsight.progress import Progress
from mainsight.project.compute import running
from mainsight.project.compute.memory import Memory
from mainsight.project.compute.progressions import Progressions
from mainsight.project.compute.workspace import Workspace
from mainsight.project.spec.addresses import address
from mainsight.project.spec.decisions import FIRST
from mainsight.project.spec.document import parse_decisions
from mainsight.project.spec.sets import RowSet
from mainsight.project.storage.folder import Folder, folder_name
from mainsight.project.storage.store import Store
from mainsight.project.tables.casses_exports import CassesExport, files_for
from mainsight.project.tables.views import validation_of, view
from mainsight.settings.tools import CassesStyle
from mainsight.studies.provenance import PROVENANCE_FILE, write_provenance

Location = str | os.PathLike[str]


class Results:
    _folder: Folder
    _memory: Memory
    progress: Progress

    def run(self) -> pl.DataFrame:
        """Compute what is missing or out of date.

        Returns
        -------
        polars.DataFrame
            Each ``result``, with its ``status`` and ``folder``.

        Examples
        --------
        >>> "predictions.main" in ms.Project("study").run()["result"]
        True
        """
        with self._folder.computing(self.progress):
            return running.run(self._work())

    def status(self) -> pl.DataFrame:
        """Which results are up to date. Nothing is computed.

        Returns
        -------
        polars.DataFrame
            Each ``result``, with its ``status`` and ``folder``.

        Examples
        --------
        >>> ms.Project("study").status().columns
        ['result', 'status', 'folder']
        """
        return running.status(self._work())

    @checked
    def fit(self, progression: str = FIRST) -> Fit:
        """A progression's fitted model.

        Parameters
        ----------
        progression : str
            Its name.

        Returns
        -------
        Fit

        Examples
        --------
        >>> ms.Project("study").fit("main").model
        'leyp'
        """
        return self._work().fit(progression.removeprefix("progressions."))

    @checked
    def validation(self, progression: str = FIRST) -> Validation:
        """A progression's backtest.

        Parameters
        ----------
        progression : str
            Its name.

        Returns
        -------
        Validation

        Examples
        --------
        >>> indicators = ms.Project("study").validation("main").indicators
        """
        return validation_of(self._work(), progression.removeprefix("validations."))

    @checked
    def forecast(self, prediction: str = FIRST) -> Forecast:
        """A prediction's forecast.

        Parameters
        ----------
        prediction : str
            Its name.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> len(ms.Project("study").forecast("main").pipes)
        500
        """
        return self._work().outcome(prediction.removeprefix("predictions."))

    @checked
    def table(self, item: str, table: str | None = None, by: str | None = None) -> pl.DataFrame:
        """One of the tables that describe an item.

        Parameters
        ----------
        item : str
            Its key, such as "pipe_sets.iron".
        table : str, optional
            Such as "pipes" or "breaks". By default the item's main table.
        by : str, optional
            A column. The pipes or breaks are then counted by its levels, intervals or years.

        Returns
        -------
        polars.DataFrame

        Examples
        --------
        >>> totals = ms.Project("study").table("predictions.main", by="material")
        """
        return view(self._work(), *address(item), table, by)

    @checked
    def signature(self, item: str) -> str:
        """A set's filters, as Casses writes them.

        Parameters
        ----------
        item : str
            The key of a set of pipes or of breaks.

        Returns
        -------
        str

        Examples
        --------
        >>> project = ms.Project("study")
        >>> warnings = project.set("pipe_sets.large", filters={"diameter": "[300;]"})
        >>> "300" in project.signature("pipe_sets.large")
        True
        """
        kind, name = address(item)
        if kind not in ("pipe_sets", "break_sets"):
            raise InputError(
                "item-has-no-signature", "Only pipe_sets and break_sets have a signature."
            )
        workspace = self._workspace()
        chosen: RowSet = RowSet() if name is None else workspace.decisions.item(kind, name)
        return chosen.signature(workspace.scope(kind))

    @checked
    def export(self, item: str, out: Location, **style: str) -> list[Notice]:
        """Write an item in Casses's layouts.

        Parameters
        ----------
        item : str
            Its key, such as "pipe_sets.iron".
        out : str or path
            A folder outside the project.
        **style
            Changes to the project's ``[settings]`` for these files, such as ``decimal``.

        Returns
        -------
        list of str
            What had to change to suit Casses.

        Examples
        --------
        >>> changes = ms.Project("study").export("predictions.main", "for-casses")
        """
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
