"""A project's sets and results as the files that Casses exports (manual, VI.3 and X)."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from mainsight.data.covariates import covariate_values
from mainsight.data.expression_syntax import split_level
from mainsight.data.inventory import Inventory
from mainsight.dates import Period
from mainsight.errors import InputError
from mainsight.formats.writers.casses_files import CassesWriter, short_names
from mainsight.models.estimates import Estimate
from mainsight.models.likelihood.guidance import Round
from mainsight.notices import Message, Notice, joined, listing, phrase
from mainsight.project.compute.covariate_columns import Column
from mainsight.project.compute.progressions import Progressions
from mainsight.project.spec.error_locations import DECISIONS_FILE
from mainsight.project.spec.sets import find_column
from mainsight.project.tables.pipe_tables import prediction_table, validation_table
from mainsight.project.tables.views import validation_of
from mainsight.studies import calibration
from mainsight.studies.calibration import CONSTRAINTS
from mainsight.text import quoted

EXPORTED = (
    "data",
    "pipe_sets",
    "break_sets",
    "environments",
    "progressions",
    "validations",
    "predictions",
)
_PARAMETERS = {
    "alpha": "Alpha",
    "delta": "Delta",
    "zeta0": "Zeta0",
    "zeta1": "Zeta1",
    "intercept": "Beta0",
}
_MODEL_HEADER = ["Z[i]", "theta", "ref", "std", "chi2", "pval"]
_PREDICTION_HEADERS = {
    "en": (
        "IDT;PBN;PBR",
        "Pipe ID;Predicted break number;Predicted break rate",
        ";QUAN;QUAN",
        ";u;u/km/yr",
    ),
    "fr": (
        "IDT;NCP;TXCP",
        "Identifiant tronçon;Nombre de casses prévu;Taux de casses prévu",
        ";QUAN;QUAN",
        ";u;u/km/an",
    ),
}


def files_for(kind: str) -> list[str]:
    """What an earlier export left, and must not pass for a part of this one."""
    if kind == "progressions":
        return ["networks.csv", "model.csv"]
    return ["networks.csv"] if kind in ("data", "pipe_sets", "environments") else []


class CassesExport:
    def __init__(self, work: Progressions, writer: CassesWriter) -> None:
        self.work, self.writer = work, writer
        self.workspace, self.decisions = work.workspace, work.workspace.decisions
        self.covariate_columns = self.workspace.covariate_columns()
        self.columns = dict(self.covariate_columns.pipes)

    def write(self, kind: str, name: str | None) -> None:
        if kind not in EXPORTED:
            raise InputError(
                "no-casses-export",
                "Casses has no export of {kind}. Choose {kinds}.",
                kind=quoted(kind),
                kinds=listing(EXPORTED, "or"),
            )
        if kind == "data":
            self.writer.write_anomalies("anomalies.csv", self.covariate_columns.inventory.account)
        if kind in ("data", "pipe_sets"):
            self.pipes(self.workspace.set_alone("pipe_sets", name), name)
        if kind in ("data", "break_sets"):
            self.breaks(self.workspace.set_alone("break_sets", name), name)
        if kind == "environments":
            self.pipes(self.workspace.environment(name), name)
            self.breaks(self.workspace.environment(name), name)
        elif kind == "progressions":
            self.progression(name or "")
        elif kind == "validations":
            validation = validation_of(self.work, name or "")
            periods = validation.trial.known.records, validation.trial.period
            self.forecast(
                "validation", name or "", "Validation", periods, validation_table(validation)
            )
        elif kind == "predictions":
            outcome = self.work.outcome(name or "")
            progression = self.decisions.predictions[name or ""].progression
            periods = outcome.fit.inventory.records, outcome.period
            self.forecast("prediction", progression, name or "", periods, prediction_table(outcome))

    # Sets

    def pipes(self, inventory: Inventory, name: str | None) -> None:
        table = inventory.pipes.with_columns(
            covariate_values(each, inventory.scope, [])
            for each in self.columns
            if each not in self.covariate_columns.pipes
        )
        table = table.cast({pl.Boolean: pl.Float64})
        self._set("pipes.csv", name or "All pipes", inventory.records, table, self.columns)
        if "material" not in table.columns or table["material"].has_nulls():
            self.writer.notes.append(
                Notice.warning(
                    "casses-material-missing",
                    "Casses refuses a pipe without a material, and some here have none.",
                )
            )
        if inventory.networks:
            periods = {
                name: inventory.records.overlap(each) for name, each in inventory.networks.items()
            }
            rows = [(name, name, each.start, each.end) for name, each in periods.items() if each]
            headers = {
                "IDR": "Network ID",
                "NRE": "Network name",
                "BRSD": "Break record start date",
                "BRED": "Break record end date",
            }
            networks = pl.DataFrame(rows, schema=list(headers), orient="row")
            described = {short: (long, "") for short, long in headers.items()}
            self.writer.write_data(
                "networks.csv", [self.decisions.project.name], networks, described
            )

    def breaks(self, inventory: Inventory, name: str | None) -> None:
        table = inventory.breaks.with_columns(
            pipe=inventory.pipes["id"].gather(inventory.breaks["pipe_index"])
        )
        self._set(
            "breaks.csv",
            name or "All breaks",
            inventory.records,
            table,
            self.covariate_columns.breaks,
        )

    def _set(
        self, file: str, name: str, records: Period, table: pl.DataFrame, columns: dict[str, Column]
    ) -> None:
        limits, notes = self.decisions.settings, self.writer.notes
        short = short_names(columns, limits)
        kept = []
        for column in sorted(columns.values(), key=lambda each: short[each.name] != "IDT"):
            values = table[column.name]
            levels = values.drop_nulls().n_unique() if values.dtype == pl.String else 0
            if levels > limits.most_levels and short[column.name] not in ("IDT", "IDR"):
                facts = {
                    "column": quoted(column.name),
                    "levels": levels,
                    "most": limits.most_levels,
                }
                if column.name == "material":
                    raise InputError(
                        "casses-too-many-materials",
                        "{column} has {levels:,} levels, and Casses takes {most}. Filter on it, or "
                        "raise settings.most_levels.",
                        **facts,
                    )
                notes.append(
                    Notice.warning(
                        "casses-column-left-out",
                        "{column} has {levels:,} levels, and Casses takes {most}, so {file} leaves "
                        "it out. To keep it, raise settings.most_levels.",
                        file=file,
                        **facts,
                    )
                )
            else:
                kept.append(column)
        if cut := [
            phrase("{name} as {short}", name=c.name, short=short[c.name])
            for c in kept
            if not c.has_role and short[c.name] != c.name
        ]:
            notes.append(
                Notice.warning(
                    "casses-names-shortened",
                    "To suit Casses, {file} has {columns}.",
                    file=file,
                    columns=joined(cut, ", "),
                )
            )
        written = pl.DataFrame({short[c.name]: c.labelled(table[c.name]) for c in kept})
        described = {short[column.name]: (column.long_name, column.unit) for column in kept}
        comments = [self.decisions.project.name, name, f"Breaks recorded from {records}"]
        self.writer.write_data(file, comments, written, described)

    # Results

    def _lineage(self, progression: str, title: str, observation: Period) -> list[str | date]:
        decisions, sub_project = self.decisions, self.work.decided(progression).sub_project
        environment = self.workspace.sub_project_decided(sub_project).environment
        sets = decisions.environments.get(environment or "")
        records = self.workspace.environment(environment).records
        return [
            decisions.project.name,
            environment or "Default Environment",
            sub_project or "All records",
            progression,
            title,
            DECISIONS_FILE,
            decisions.data.pipes.name,
            decisions.data.breaks.name,
            (sets and sets.pipe_set) or "All pipes",
            (sets and sets.break_set) or "All breaks",
            *(records.start, records.end, observation.start, observation.end),
        ]

    def forecast(
        self,
        what: str,
        progression: str,
        title: str,
        periods: tuple[Period, Period],
        table: pl.DataFrame,
    ) -> None:
        comments = [
            *self._lineage(progression, title, periods[0]),
            periods[1].start,
            periods[1].end,
        ]
        headers = _PREDICTION_HEADERS.get(self.writer.style.language, _PREDICTION_HEADERS["en"])
        rows = table.select(
            pl.col("pipe_id").alias("IDT"), "expected_breaks", "expected_rate_per_km_year"
        )
        self.writer.write(f"{what}.csv", comments, [row.split(";") for row in headers], rows)

    def progression(self, name: str) -> None:
        """With its pipes and breaks, which hold each expression as a column, so that the model applies."""
        chosen, fit, rounds = self.work.decided(name), self.work.fit(name), self.work.rounds(name)
        inventory = self.workspace.sub_project(chosen.sub_project)
        saved = [each["expression"] for each in fit.details().get("covariates", ())]
        inner = getattr(model := calibration.model_of(chosen), "model", model)
        named = saved if chosen.parameters else inner.candidate_covariates(fit.inventory)
        used = {each: self._column_for(each, inventory) for each in (*named, *saved)}
        short = short_names(self.columns, self.decisions.settings)
        self.pipes(inventory, name)
        self.breaks(inventory, name)

        held = {e.name: e.estimate for e in rounds[0].estimates if e.status == "fixed"}
        if fit.model == "leyp":
            held |= {"zeta0": CONSTRAINTS["zeta0"], "zeta1": 0.0}
        constraints = [
            f"{key.upper()} = {'-Inf' if (key, value) == ('zeta0', -30) else self.writer.number(value)}"
            for key, value in held.items()
        ]
        constraints += [
            f"{short[used[each].name]} forced" for each in chosen.forced or () if each in used
        ]
        if not fit.model.startswith("leyp") or fit.model == "leyp2s":
            constraints.append(f"Model = {fit.model}")
        rows = [
            (
                short[column.name],
                column.long_name,
                "QUALITATIVE"
                if covariate_values(each, inventory.scope, []).dtype == pl.String
                else "QUANTITATIVE",
                column.unit,
                "Created" if column.how else "Imported",
                column.how,
            )
            for each, column in used.items()
        ]
        headers = ["Short name", "Long name", "Type", "Unit", "Source", "Formula"]
        comments = [
            *self._lineage(name, "Configuration", inventory.records),
            "Constraints",
            *constraints,
        ]
        table = pl.DataFrame(rows, schema=dict.fromkeys(headers, pl.String), orient="row")
        self.writer.write("configuration.csv", comments, [headers], table)

        def casses_name(parameter: str) -> str:
            expression, level = split_level(parameter)
            if expression not in used:
                return _PARAMETERS.get(parameter, parameter)
            column = used[expression]
            label = "" if level is None else f"[{column.labels.get(level, level)}]"
            return short[column.name] + label

        tables = [self._parameters(each.estimates, fit.model, casses_name) for each in rounds]
        self._calibration_report(name, inventory.records, rounds, tables)
        if fit.model not in ("leyp", "leyp-zeta") or {"timing", "strata"} & fit.details().keys():
            self.writer.notes.append(
                Notice.warning(
                    "casses-no-model-file",
                    "Casses's model file holds one LEYP without weather, series or changes, so "
                    "there is no model.csv. The progression's model.json has the whole model.",
                )
            )
            return
        self.work.require_finalised(name)
        comments = [*self._lineage(name, "Model", inventory.records), self._likelihood(rounds[-1])]
        self.writer.write("model.csv", comments, [_MODEL_HEADER], tables[-1])
        if fit.filled:
            self.writer.notes.append(
                Notice.warning(
                    "casses-filling-lost",
                    "Some pipes lack {columns}, and model.csv cannot say how that was filled in.",
                    columns=listing(fit.filled),
                )
            )

    def _column_for(self, expression: str, inventory: Inventory) -> Column:
        found = find_column(expression, inventory.scope)
        if found in self.columns and inventory.pipes.schema[found] != pl.Date:
            return self.columns[found]
        key = expression if expression not in self.covariate_columns.pipes else f"({expression})"
        return self.columns.setdefault(key, Column(key, expression, "", expression, {}, ()))

    def _parameters(
        self, estimates: Sequence[Estimate], model: str, casses_name: Callable[[str], str]
    ) -> pl.DataFrame:
        listed = list(estimates)
        if model == "leyp" and [each.name for each in listed[:2]] == ["alpha", "delta"]:
            listed[2:2] = [Estimate(name, CONSTRAINTS[name]) for name in ("zeta0", "zeta1")]
        rows = [
            (
                casses_name(e.name),
                e.estimate,
                CONSTRAINTS.get(e.name, 0.0),
                e.std_error,
                e.chi_square,
                e.p_value,
            )
            for e in listed
        ]
        schema = dict.fromkeys(_MODEL_HEADER, pl.Float64) | {"Z[i]": pl.String}
        return pl.DataFrame(rows, schema=schema, orient="row").fill_null(float("nan"))

    def _likelihood(self, calibration: Round) -> str:
        value = calibration.log_likelihood
        return f"Ln(Likelihood) = {self.writer.number(None if value is None else round(value, 3))}"

    def _calibration_report(
        self,
        name: str,
        observation: Period,
        rounds: Sequence[Round],
        tables: Sequence[pl.DataFrame],
    ) -> None:
        writer = self.writer
        lineage = self._lineage(name, "Calibrations", observation)
        lines = [
            f"#{writer.day(each) if isinstance(each, date) else ' '.join(each.split())}"
            for each in lineage
        ]
        for number, (each, table) in enumerate(zip(rounds, tables, strict=True), start=1):
            after = f" after {each.iterations} iterations" if each.iterations else ""
            lines += [
                "",
                f"Calibration {number}",
                f"The calibration converged{after}.",
                self._likelihood(each),
            ]
            cells = zip(*(writer.cells(column) for column in table), strict=True)
            lines += [";".join(row) for row in (_MODEL_HEADER, *cells)]
            lines.append(f"Advice: {advice_in_words(each)}")
        writer.write_lines("calibrations.txt", lines)


def advice_in_words(calibration: Round) -> Message:
    advice = calibration.advice
    if advice is None:
        return phrase("Nothing more is to be given up.")
    return phrase(
        "{step} is not significant (p = {p:.3g}), and should be {action}.",
        step=advice.step,
        p=advice.p_value,
        action=advice.action,
    )
