import csv
import json

import polars as pl
import pytest

import mainsight as ms
from mainsight.cli import main


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town = ms.simulate(pipes=300, seed=1)
    town.pipes.write_csv("pipes.csv")
    town.pipes.with_columns(pl.col("material").replace("PE", "Polyéthylène")).write_csv("fr.csv")
    for (early,), part in town.breaks.group_by(pl.col("date").dt.year() < 2012):
        part.write_csv(f"breaks_{2000 if early else 2012}.csv")
    return town


def run(capsys, line):
    with pytest.raises(SystemExit) as stopped:
        main(line.split())
    printed = capsys.readouterr()
    return stopped.value.code, printed.out + printed.err


@pytest.mark.parametrize("breaks", ["breaks_*.csv", "breaks_2000.csv breaks_2012.csv", "."])
def test_several_files_of_breaks(files, capsys, tmp_path, breaks):
    status, said = run(capsys, f"forecast pipes.csv {breaks} --model poisson --out out")
    assert status == 0, said
    assert f"{files.breaks.height} rows, {files.breaks.height} used" in said
    assert "Excel" not in said
    inputs = json.loads((tmp_path / "out" / "provenance.json").read_text())["inputs"]
    assert {"breaks_2000.csv", "breaks_2012.csv"} <= {each["file"] for each in inputs}
    status, said = run(capsys, f"new study pipes.csv {breaks} --model poisson")
    assert (status, f"{files.breaks.height} used" in said) == (0, True), said


def test_a_word_too_many_is_not_taken_for_breaks(files, capsys):
    status, said = run(capsys, "check pipes.csv breaks_2000.csv --missing 2004 2005")
    assert (status, "'2005' is neither" in said) == (2, True)


def test_accents_lead_to_the_workbook_and_the_csv_has_no_mark(files, capsys, tmp_path):
    _, said = run(capsys, "forecast fr.csv breaks_*.csv --model poisson --out out")
    assert "forecast.xlsx instead" in said
    assert (tmp_path / "out" / "forecast.xlsx").exists()
    with (tmp_path / "out" / "forecast.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.reader(file))[0] == "pipe_id"
    _, said = run(capsys, "forecast fr.csv breaks_*.csv --model poisson --export none --out out")
    assert "From Text/CSV" in said


def test_running_out_of_memory_is_a_message(files, capsys, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("mainsight.studies.forecast.run", exhaust)
    status, said = run(capsys, "forecast pipes.csv breaks_*.csv --out out")
    assert (status, "Error: There is not enough memory" in said) == (2, True)
