import numpy as np
import polars as pl
import pytest
from support.kitchener import KITCHENER_OPTIONS

import mainsight as ms

HEADERS = [
    ("Pipe ID,Install Date,Pipe Length,Pipe Material,Nominal Diameter", "Asset,Break Date"),
    ("FACILITYID,INSTALLDATE,Shape.STLength(),MATERIAL,DIAMETER", "MAIN_ID,FAILUREDATE"),
    ("N° tronçon, Date de pose ,Longueur (m),Matériau,Diamètre", "Tronçon,Date de casse"),
    ("Leitungsnummer,Verlegedatum,Länge,Werkstoff,Nennweite", "Leitung,Schadensdatum"),
    ("Código,Fecha de instalación,Longitud,Material,Diámetro", "Tubería,Fecha de rotura"),
]


@pytest.mark.parametrize(("of_pipes", "of_breaks"), HEADERS)
def test_usual_names(clean, same_forecast, of_pipes, of_breaks):
    pipes, breaks = clean[0].clone(), clean[1].clone()
    pipes.columns, breaks.columns = of_pipes.split(","), of_breaks.split(",")
    same_forecast(pipes, breaks)


READABLE = {
    "INCIDENT_DATE": "Incident date",
    "ASSETID": "Related Asset ID",
    "WATBREAKINCIDENTID": "Wat Break Incident ID",
    "STATUS_DATE": "Status last updated date",
    "RETURN_TO_NORMAL": "Date operations was returned to normal service",
    "ROADSEGMENTID": "Road Segment ID",
    "ASSET_SIZE": "Asset Size (cm)",
    "ASSET_YEAR_INSTALLED": "Year Asset Installed",
    "INSTALLATION_DATE": "Installation date",
    "PIPE_SIZE": "Pipe size",
    "WATMAINID": "Water main ID",
}


@pytest.mark.parametrize("names", [{}, READABLE])
def test_kitchener_needs_no_column_option(shared, names):
    folder = shared / "data" / "kitchener"
    frames = (
        pl.read_csv(folder / f"{name}.csv", infer_schema=False) for name in ("mains", "breaks")
    )
    pipes, breaks = ms.read(*(frame.rename(names, strict=False) for frame in frames)).account.files
    for file, option in ((pipes, "pipe_columns"), (breaks, "break_columns")):
        assert {
            r: names.get(n, n) for r, n in KITCHENER_OPTIONS[option].items()
        }.items() <= file.columns.items()


def test_row_counters_and_shared_ids_do_not_pass_for_the_join(clean):
    numbers = dict(zip(clean[0]["id"], np.random.default_rng(0).permutation(600) + 1, strict=True))
    pipes = (
        clean[0].with_row_index("OBJECTID", 1).with_columns(pl.col("id").replace_strict(numbers))
    )
    breaks = (
        clean[1].with_row_index("OBJECTID", 1).with_columns(pl.col("pipe").replace_strict(numbers))
    )
    pipes = pipes.with_columns(block=pl.col("id") // 5).rename({"id": "WM_NO"})
    breaks = breaks.with_columns(block=pl.col("pipe") // 5, incident_no="OBJECTID").rename(
        {"pipe": "ASSET"}
    )
    found = ms.read(pipes, breaks).account.files
    assert (found[0].columns["id"], found[1].columns["pipe"]) == ("WM_NO", "ASSET")


def test_a_column_called_id_is_not_trusted_over_a_match(clean):
    pipes = clean[0].rename({"id": "code"}).with_row_index("id")
    assert ms.read(pipes, clean[1].rename({"pipe": "ref"})).account.files[0].columns["id"] == "code"


def test_where_two_columns_could_serve_the_user_is_asked(clean):
    pipes, breaks = clean[:2]
    two_lengths = pipes.with_columns(Shape_Length=pl.col("length") + 1).rename(
        {"length": "PIPE_LENGTH"}
    )
    with pytest.raises(
        ms.InputError, match=r"'PIPE_LENGTH' and 'Shape_Length'.*pipe_columns={\"length\""
    ):
        ms.read(two_lengths, breaks)
    two_dates = breaks.with_columns(repair_date=pl.col("date").dt.offset_by("1d")).rename(
        {"date": "report_date"}
    )
    with pytest.raises(ms.InputError, match=r'break_columns={"date"'):
        ms.read(pipes, two_dates)
    two_joins = breaks.select("date", upstream="pipe", downstream=pl.col("pipe").shuffle(0))
    with pytest.raises(ms.InputError, match="in two ways"):
        ms.read(pipes, two_joins)


def test_a_role_can_be_declined(clean):
    assert (
        "diameter"
        not in ms.read(
            clean[0].rename({"diameter": "size"}), clean[1], pipe_columns={"diameter": "none"}
        ).pipes
    )
