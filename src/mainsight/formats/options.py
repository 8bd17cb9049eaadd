"""The choices that an import leaves to the user."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from mainsight.data.periods import as_date, as_period
from mainsight.errors import InputError
from mainsight.messages import quoted, suggestion

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


def _two_dates(value: Any) -> tuple[date, date]:
    period = as_period(value)
    return period.start, period.end


def _year_or_two_dates(value: Any) -> tuple[date, date]:
    if isinstance(value, int | str):
        first, _, last = str(value).partition("..")
        value = (first, last or first)
    return _two_dates(value)


Dates = Annotated[tuple[date, date], BeforeValidator(_two_dates)]
Date = Annotated[date, BeforeValidator(as_date)]


class Settings(BaseModel):
    """Frozen, typed choices whose mistakes are reported in the package's own way."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def of(cls, values: Any, source: str = "") -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"]))
            if problem["type"] == "extra_forbidden":
                remedy = suggestion(key, cls.model_fields)
                raise InputError(f"{source}{quoted(key)} is not a setting. {remedy}") from None
            if problem["type"] == "missing":
                raise InputError(f"{source}{quoted(key)} is missing. Add it.") from None
            raise InputError(
                f"{source}{quoted(key)} cannot be {quoted(problem['input'])}. {problem['msg']}."
            ) from None


class Spelling(Settings):
    """What settles a table's text where the table alone cannot."""

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    earliest_year: int | None = None
    real_dates: tuple[Date, ...] = ()


class ImportOptions(Spelling):
    pipe_columns: dict[str, str] = {}
    break_columns: dict[str, str] = {}
    pipes_where: str | None = None
    breaks_where: str | None = None
    records: Dates | None = None
    missing: tuple[Annotated[tuple[date, date], BeforeValidator(_year_or_two_dates)], ...] = ()
    networks: Path | None = None
    geometry: Path | None = None
    geometry_id: str | None = None
    pipes_sheet: str | None = None
    breaks_sheet: str | None = None
    geometry_sheet: str | None = None
    crs: str | None = None
    breaks_crs: str | None = None
    snap_tolerance: Annotated[float, Field(gt=0, le=1000)] = 20.0
    fill: dict[str, str] = {}
    weather: Path | None = None
    weather_columns: dict[str, str] = {}
    weather_index: Annotated[
        tuple[Literal["frost_index", "degree_days"], ...], Field(min_length=1)
    ] = ("frost_index",)
    frost_thresholds: dict[str, float] = {}
    series: tuple[Path, ...] = ()

    @field_validator("missing", "real_dates", "weather_index", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | str | date) else value

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.networks, self.geometry, self.weather, *self.series) if path]

    strict: bool = False
    undated: bool = False
    length_unit: Literal["m", "km", "ft", "yd", "mi"] | None = None
    diameter_unit: Literal["mm", "cm", "m", "in"] | None = None
