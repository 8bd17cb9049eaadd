import unicodedata

import polars as pl
import pytest

import mainsight as ms


def under_header(text, extra):
    return text.replace("\n", f"\n{extra}", 1)


FORMS = {
    "mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "cp1252": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "sep line": lambda t: "sep=|\n" + t.replace(",", "|"),
    "windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "titles": lambda t: "Water Department\nExported,2025-01-03\n\n" + t,
    "titles with empty cells": lambda t: "Export of 3 January,,,,\n,,,,\n" + t,
    "empty rows": lambda t: under_header(t, "\n,,,,\n") + "\n\n",
    "empty columns": lambda t: "".join(f",{line},,\n" for line in t.splitlines()),
    "trailing separators": lambda t: t.replace("\n", ",\n").replace(",\n", "\n", 1),
    "all quoted": lambda t: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in t.splitlines()
    ),
    "padded": lambda t: t.replace(",", " , "),
    "shouting headers": lambda t: t.partition("\n")[0].upper() + "\n" + t.partition("\n")[2],
    "levels in other spellings": lambda t: t.replace(",CI,", ",ci ,", 9).replace(
        ",DI,", ", Di,", 9
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_text_gives_the_clean_forecast(clean, write, same_forecast, form):
    files = (
        write(name, FORMS[form](frame.write_csv()))
        for name, frame in zip("pb", clean, strict=False)
    )
    same_forecast(*files)


def test_a_code_page_can_be_named(write):
    pipes = write("p.csv", "id,installed,length,material\nA,1950,10,Żeliwo\n".encode("cp1250"))
    files = pipes, write("b.csv", "pipe,date\nA,2001\n")
    assert "encoding=" in ms.read(*files).account.notes[0]
    assert ms.read(*files, encoding="cp1250").pipes["material"][0] == "Żeliwo"


@pytest.mark.parametrize("word", ["NULL", "<Null>", "N/A", "#N/A", "null", '""'])
def test_words_for_an_empty_cell(write, word):
    pipes = write("p.csv", f"id,installed,removed,length,material\nA,1950,{word},10,{word}\n")
    inventory = ms.read(pipes, write("b.csv", "pipe,date\nA,2001\n"))
    assert inventory.pipes.select("removed", "material").row(0) == (None, None)
    assert inventory.import_report["code"].to_list() == ["T.7"]


def test_ids_stay_text(write):
    pipes = write(
        "p.csv", "id,installed,length\n007,1950,1\n7,1950,1\n1234,1950,1\n0042,1950,1\n1e3,1950,1\n"
    )
    inventory = ms.read(
        pipes, write("b.csv", "pipe,date\n007,2001\n1234.0,2001\n42,2001\n1e3,2001\n")
    )
    assert inventory.pipes["id"].to_list() == ["007", "7", "1234", "0042", "1e3"]
    assert inventory.history().counts.tolist() == [1, 0, 1, 0, 1]
    assert "leading zeros" in inventory.account.warnings[-1]


def test_ids_with_real_decimals_are_left_alone():
    ids = ["12.0", "12.1", "12.10"]
    pipes = pl.DataFrame({"id": ids, "installed": 1950, "length": 10})
    inventory = ms.read(pipes, pl.DataFrame({"pipe": ["12.0"], "date": 2001}))
    assert dict(zip(inventory.pipes["id"], inventory.history().counts, strict=True)) == {
        "12.0": 1,
        "12.1": 0,
        "12.10": 0,
    }


def test_quotes_inside_cells_and_rows_numbered_as_in_a_spreadsheet(write):
    pipes = 'id,note,installed,length\nA,6" main,1950,1\nB,"two\nlines, ""quoted""",1950,2\nC,8" main,,3\n'
    inventory = ms.read(write("p.csv", pipes), write("b.csv", "pipe,date\nA,2001\n"))
    assert inventory.pipes["note"].to_list() == ['6" main', 'two\nlines, "quoted"', '8" main']
    assert inventory.import_report.select("row", "pipe_id").rows() == [(4, "C")]


@pytest.mark.parametrize("later", ["", '"'])
def test_a_quote_that_swallows_rows_stops_the_import(write, later):
    pipes = (
        f'id,installed,length,note\nA,1950,1,\nB,1950,2,"oops\nC,1950,3,\nD,1950,3,6{later} main\n'
    )
    with pytest.raises(ms.InputError, match=r"row 3: a quote"):
        ms.read(write("p.csv", pipes), write("b.csv", "pipe,date\nA,2001\n"))
