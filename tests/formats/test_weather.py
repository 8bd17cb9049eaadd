"""Made-up weather in the layouts of national services: each must give the same frost."""

import zipfile
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import mainsight as ms
from mainsight.formats.inventory.series import read_weather
from mainsight.settings.data import DataSettings

DAYS = [date(2019, 1, 1) + timedelta(days=n) for n in range(365)]
_RANDOM = np.random.default_rng(0)
# Multiples of 5 °C are whole in Fahrenheit too.
LOWS = 5 * np.round(0.8 - 2.5 * np.cos(np.arange(365) / 58) + _RANDOM.normal(0, 0.6, 365))
HIGHS = LOWS + 5 * _RANDOM.integers(1, 4, 365)
SCALES = {
    "C": lambda c: f"{c:.1f}",
    "comma": lambda c: f"{c:.1f}".replace(".", ","),
    "F": lambda c: f"{c * 1.8 + 32:.0f}",
    "tenths": lambda c: f"{c * 10:5.0f}",
    "K": lambda c: f"{c + 273.15:.2f}",
}
# The lines above the days, a day's line, the scale, and what stands for no reading.
LAYOUTS = {
    "Environment Canada": (
        '"Station Name","X"\n"Latitude","43.67"\n\n"Legend"\n"M","Missing"\n\n"Date/Time","Year",'
        '"Month","Day","Data Quality","Max Temp (°C)","Max Temp Flag","Min Temp (°C)",'
        '"Min Temp Flag","Mean Temp (°C)"',
        '"{d}","{d:%Y}","{d:%m}","{d:%d}","","{high}","","{low}","E",""',
        "C",
        "",
    ),
    "Environnement Canada": (
        "Date/Heure,Année,Mois,Jour,Temp max.(°C),Temp max. Indicateur,Temp min.(°C),Temp min. Indicateur",
        '{d},{d:%Y},{d:%m},{d:%d},"{high}",E,"{low}",E',
        "comma",
        "M",
    ),
    "GHCN in tenths": (
        "STATION,DATE,NAME,PRCP,TMAX,TMAX_ATTRIBUTES,TMIN,TMIN_ATTRIBUTES",
        'USW1,{d},"X, NY US",,"{high}",",,W","{low}",",,W"',
        "tenths",
        "-9999",
    ),
    "GHCN in Fahrenheit": ("STATION,DATE,TMAX,TMIN", "USW1,{d:%Y%m%d},{high},{low}", "F", "9999.9"),
    "GHCN by element": (
        "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG",
        "U1,{d:%Y%m%d},TMAX,{high},\nU1,{d:%Y%m%d},PRCP,3,T\nU1,{d:%Y%m%d},TMIN,{low},",
        "tenths",
        "-9999",
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;TN;QTN;HTN;TX;QTX;TNSOL;TN50",
        "33281001;X;{d:%Y%m%d};0.2;{low};1;615;{high};1;;",
        "C",
        "mq",
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_4; TMK; TXK; TNK; TGK;eor",
        "   433;{d:%Y%m%d};  3;-999;  {high};  {low};-999;eor",
        "C",
        "-999",
    ),
    "Met Office": (
        "Conventions,G,BADC-CSV,1\ntitle,G,uk-daily-temperature-obs\nlong_name,max_air_temp,Max,degC\n"
        "data\nob_end_time,id_type,ob_hour_count,src_id,max_air_temp,min_air_temp,min_grss_temp,"
        "max_air_temp_q,min_air_temp_q",
        "{d} 09:00:00,DCNN,12,708,{low},{low},NA,6,6\n{d} 21:00:00,DCNN,12,708,{high},{high},NA,6,6",
        "C",
        "NA",
    ),
    "BoM": (
        "Product code,Year,Month,Day,Minimum temperature (Degree C),Maximum temperature (Degree C),"
        "Days of accumulation of maximum temperature,Quality",
        "IDCJAC0010,{d.year},{d.month},{d.day},{low},{high},1,Y",
        "C",
        "-99.9",
    ),
    "BoM observations": (
        '"Daily Weather Observations for X, Victoria"\n"Prepared at 13:00 UTC"\n\n,"Date",'
        '"Minimum temperature (°C)","Maximum temperature (°C)","Sunshine (hours)",'
        '"Time of maximum wind gust","9am Temperature (°C)"',
        ",{d:%Y-%m}-{d.day},{low},{high},,13:05,4.0",
        "C",
        "",
    ),
    "KNMI": (
        "BRON: KNMI\nDeze reeksen zijn, door verplaatsingen, niet homogeen, helaas\n\n"
        "TN = Minimum temperatuur (in 0.1 graden Celsius)\n\n# STN,YYYYMMDD,   TN,   TX\n# ",
        "  260,{d:%Y%m%d},{low},{high}",
        "tenths",
        "     ",
    ),
    "units in the header": ("Day,Low (°F),High (°F)\n---,-,-", "{d},{low}*,{high}", "F", "-99"),
    "tenths in the header": ("date,TN (0.1 °C),TX (0.1 °C)", "{d},{low},{high}", "tenths", "-999"),
    "a row of units": ("Jahr;Monat;Tag;Tmin;Tmax\n;;;K;K", "{d:%Y;%b;%d};{low};{high}", "K", "---"),
}


def text_of(layout):
    top, line, scale, gap = LAYOUTS[layout]
    cells = [(SCALES[scale](a), SCALES[scale](b)) for a, b in zip(LOWS, HIGHS, strict=True)]
    cells[200] = (gap, gap)
    rows = [line.format(d=d, low=a, high=b) for d, (a, b) in zip(DAYS, cells, strict=True)]
    return "\n".join([top, *rows, "end data" if layout == "Met Office" else ""])


def frost(source, notes=None):
    options = DataSettings(weather_index=("frost_index", "degree_days"))
    return read_weather(source, options, [] if notes is None else notes).values


@pytest.fixture(scope="module")
def plain():
    return pl.DataFrame({"date": DAYS, "low": LOWS, "high": HIGHS})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_same_frost(tmp_path, plain, layout):
    (file := tmp_path / "weather.csv").write_text(text_of(layout), encoding="utf-8")
    assert frost(plain).max() > 20
    assert frost(file) == pytest.approx(frost(plain))


def test_an_archive_of_the_dwd(tmp_path, plain):
    with zipfile.ZipFile(file := tmp_path / "tageswerte.zip", "w") as archive:
        archive.writestr("Metadaten_Parameter_klima_tag_00433.txt", "a;b\n1;2")
        archive.writestr("produkt_klima_tag_00433.txt", text_of("DWD"))
    assert frost(file) == pytest.approx(frost(plain))


def test_a_scale_that_was_judged_is_stated(plain):
    frost(plain.with_columns(pl.col("low", "high") * 10), notes := [])
    assert "read in tenths of °C" in notes[0]


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (
            lambda days: pl.concat(days.with_columns(STN=pl.lit(each)) for each in "AB"),
            "several stations.*'A' and 'B'",
        ),
        (lambda days: pl.concat([days, days]), "is there twice"),
        (lambda days: days.drop("low"), "two files"),
        (lambda days: days.with_columns(low=-999), "no readings in 'low'"),
        (lambda days: days.select("date", "low", high_C=pl.col("high") * 10), "not a temperature"),
    ],
)
def test_weather_that_cannot_be_used(plain, spoil, complaint):
    with pytest.raises(ms.InputError, match=complaint):
        frost(spoil(plain))
