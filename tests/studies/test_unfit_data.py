"""What is said when much is set aside, or when the data cannot answer the question."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import mainsight as ms


@pytest.fixture(scope="module")
def town():
    made = ms.simulate(pipes=2000, seed=4)
    counts = made.breaks.group_by(id="pipe").agg(n=pl.len())
    pipes = made.pipes.join(counts, on="id", how="left", maintain_order="left")
    return pipes.with_columns(pl.col("n").fill_null(0)), made.breaks


def codes(inventory):
    return [each.code for each in inventory.account.warnings]


def run(command, pipes, breaks, folder, *options):
    files = [folder / "pipes.csv", folder / "breaks.csv"]
    pipes.write_csv(files[0])
    breaks.write_csv(files[1])
    line = [sys.executable, "-m", "mainsight", command, *files, "--out", folder / "out", *options]
    done = subprocess.run(
        line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", check=True
    )
    return [each for each in done.stdout.splitlines() if not each.endswith("...")]


def test_shares_are_of_length_and_tell_choice_from_loss():
    pipes = pl.DataFrame(
        {
            "id": list("ABCDD"),
            "installed": 1950,
            "removed": [1940, None, None, None, None],
            "length": [300, 200, 250, 250, 250],
        }
    )
    breaks = pl.DataFrame({"pipe": list("ABCCCDDDDX"), "date": range(2001, 2011)})
    said = ms.read(pipes, breaks, pipes_where="id != 'B'").account.warnings[0]
    assert "50% was set aside: 20% by your own filter or period, and 30% that could not" in said
    assert "it was not laid before its removal (30%)" in said
    assert "30% was set aside: 10% by your own filter or period, and 20% that could not" in said
    said = ms.read(pipes[2:], breaks[2:9], records=(2003, 2007)).account.warnings[0]
    assert said.startswith("Your own filter or period left out 29% of the breaks")


def test_many_short_rows_are_not_much_length(town):
    stubs = town[0].head(500).with_columns(id=pl.col("id") + "s", length=0.0)
    assert not codes(ms.read(pl.concat([town[0], stubs]), town[1]))


@pytest.mark.parametrize("command", ["check", "forecast", "renew", "compare", "scenarios"])
def test_a_large_loss_is_said_first_and_once(town, tmp_path, command):
    options = [] if command == "check" else ["--model", "nhpp"]
    lines = run(command, town[0].head(1400), town[1], tmp_path, *options)
    assert [n for n, line in enumerate(lines) if "could not be used" in line] == [0]
    for page in (tmp_path / "out").glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert 0 < text.index("could not be used") < text.index('class="lead"'), page.name


def test_only_broken_pipes(town):
    assert codes(ms.read(town[0].filter(pl.col("n") > 0), town[1])) == ["only-broken-pipes"]


def test_only_last_breaks_in_two_files_or_one(town):
    last = town[1].group_by("pipe").agg(pl.max("date"))
    assert codes(ms.read(town[0], last)) == ["only-last-breaks"]
    table = town[0].join(last.select(id="pipe", Failed="date"), on="id", how="left")
    found = ms.read(table, table)
    assert codes(found) == ["only-last-breaks"]
    assert (found.pipes.height, found.breaks.height) == (2000, last.height)


@pytest.mark.parametrize("pipes", [30, 100, 300, 1000, 10_000])
def test_whole_records_draw_no_warning(pipes):
    for seed in range(3):
        made = ms.simulate(pipes=pipes, seed=seed)
        assert not codes(ms.read(made.pipes, made.breaks, records=(2000, 2024)))


N = pl.col("n")
NOISE = pl.Series(np.random.default_rng(0).random(2000))


@pytest.mark.parametrize(
    ("column", "leaks"),
    [
        (N, True),
        (N / pl.col("length"), True),
        (10 - 2 * N - 2.5 * NOISE, True),
        (pl.when(N > 0).then(pl.lit("poor")).otherwise(pl.lit("good")), True),
        (N + (NOISE > 0.8), True),
        (pl.col("material"), False),
        (pl.col("length") * (2030 - pl.col("installed").dt.year()), False),
    ],
)
def test_a_covariate_made_from_the_breaks(town, column, leaks):
    inventory = ms.read(town[0].with_columns(SCORE=column), town[1])
    tested = ms.validate(ms.Poisson(covariates=["SCORE"]), inventory).to_dict()
    assert tested["trustworthy"] != leaks
    assert [each.code for each in tested["doubts"]] == ["covariate-from-breaks"] * leaks


@pytest.mark.parametrize("command", ["forecast", "renew", "compare"])
@pytest.mark.parametrize("fault", ["last", "leak"])
def test_no_figure_of_a_backtest_is_shown(town, tmp_path, command, fault):
    pipes, breaks, options = town[0].with_columns(SCORE=N + NOISE), town[1], ["--model", "nhpp"]
    if fault == "last":
        breaks = breaks.group_by("pipe").agg(pl.max("date"))
    else:
        options += ["--covariate", "SCORE"]
    texts = ["\n".join(run(command, pipes, breaks, tmp_path, *options))]
    texts += [page.read_text(encoding="utf-8") for page in (tmp_path / "out").glob("*.html")]
    for text in texts:
        assert "No test on past years can be trusted" in text
        for claim in ("worst 5%", "Worst 5%", "would have avoided", "Judged by those years"):
            assert claim not in text
    if command != "compare":
        assert not json.loads((tmp_path / "out" / "validation.json").read_text())["trustworthy"]
