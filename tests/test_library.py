"""The library as someone meets it in a notebook: docstrings, results that show themselves, refusals."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
import polars as pl
import pytest
from compatibility.surface import INTERNAL
from polars.testing import assert_frame_equal

import mainsight as ms
from mainsight.models.base import Model
from mainsight.shown import Shown

MARKUP = "<img src=x>"
COSTS = {"cost_per_m": 300, "repair_cost": 8000}
SUPPLY = {"rate_per_km_year": 0.2, "required_pressure": 20}
NETWORK = (
    "[JUNCTIONS]\nA 10 5\nB 10 5\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n"
    "[PIPES]\nmain R A 800 200 110\nspur A B 300 100 110\n"
)


def public():
    """By name. A method that several classes inherit is listed once."""
    found = {}
    for name in ms.__all__:
        value = getattr(ms, name)
        found[value] = name
        if not inspect.isclass(value) or issubclass(value, Exception):
            continue
        members = {"fit", "fit_intervals"} if issubclass(value, Model) else set(dir(value))
        for member in sorted(members - set(INTERNAL.get(name, "").split())):
            method = getattr(value, member, None)
            if inspect.isroutine(method) and callable(method) and not member.startswith("_"):
                found.setdefault(method, f"{name}.{member}")
    return {name: value for value, name in found.items()}


PUBLIC = public()


def section(value, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(value))
    return found[1] if found else ""


def entries(value, title):
    heads = re.findall(r"(?m)^[\w*][^:\n]*", section(value, title))
    return {name for head in heads for name in re.findall(r"\w+", head)}


@pytest.fixture(scope="module")
def town():
    return ms.simulate(pipes=500)


@pytest.fixture(scope="module")
def inventory(town):
    return ms.read(town.pipes, town.breaks, records=town.records)


@pytest.fixture(scope="module")
def prepared(town, tmp_path_factory):
    """What the examples of ``Project.create`` and ``reliability`` make, for others to open."""
    folder = tmp_path_factory.mktemp("prepared")
    ms.Project.create(folder / "study", town.pipes, town.breaks, model="leyp")
    (folder / "line.inp").write_text(NETWORK)
    return folder


@pytest.fixture
def notebook(prepared, inventory, tmp_path, monkeypatch):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return {"ms": ms, "inventory": inventory}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name, notebook):
    text, said = section(PUBLIC[name], "Examples"), []
    test = doctest.DocTestParser().get_doctest(text, notebook, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.IGNORE_EXCEPTION_DETAIL)
    failed, tried = runner.run(test, out=said.append)
    assert tried, "It has no example."
    assert not failed, "".join(said)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_describes_what_it_takes_and_gives(name):
    value = PUBLIC[name]
    if inspect.isclass(value) and issubclass(value, Shown | Exception):
        known = {*dir(value), *getattr(value, "__dataclass_fields__", ["notice"])}
        assert entries(value, "Attributes") <= known
        assert entries(value, "Attributes") or issubclass(value, Exception)
        return
    signature = inspect.signature(value)
    assert entries(value, "Parameters") == set(signature.parameters) - {"self", "guide"}
    if not inspect.isclass(value):
        assert section(value, "Returns") or signature.return_annotation is None
    elif issubclass(value, Model) and value is not ms.Stratified:
        assert re.search(r"\([^()]*[a-z.] (19|20)\d\d\)", value.__doc__), "It has no citation."


@pytest.fixture(scope="module")
def results(town, tmp_path_factory):
    """One of each kind, with markup in every name that a user chooses."""
    pipes = town.pipes.with_columns(
        pl.col("id") + MARKUP, pl.col("material").replace("PVC", MARKUP), suburb=pl.lit(MARKUP)
    )
    breaks = town.breaks.with_columns(pl.col("pipe") + MARKUP)
    network = tmp_path_factory.mktemp("network") / "line.inp"
    network.write_text(NETWORK.replace("spur", "<img>") + "[COORDINATES]\nR 0 0\nA 8 0\nB 8 3\n")
    inventory = ms.read(pipes, breaks, records=town.records)
    fit = ms.Leyp(select=False).fit(inventory)
    return {
        "inventory": inventory,
        "fit": fit,
        "forecast": fit.forecast(),
        "tested forecast": ms.forecast(inventory, model="leyp"),
        "validation": ms.validate("leyp", inventory),
        "comparison": ms.compare(inventory, {MARKUP: ms.Leyp(), "flat": "poisson"}, [2019]),
        "reliability": ms.reliability(network, **SUPPLY),
        "life": ms.life(pipes, breaks),
        "plan": ms.plan(fit.forecast(), budget=100_000, years=2, **COSTS),
        "scenarios": ms.scenarios(inventory, years=10, **COSTS),
    }


MAIN_FILES = {
    "inventory": "import_report.csv",
    "fit": "model.json",
    "forecast": "forecast.csv",
    "tested forecast": "validation.json",
    "validation": "validation.json",
    "comparison": "comparison.csv",
    "reliability": "links.csv",
    "life": "life.csv",
    "plan": "programme.csv",
    "scenarios": "report.html",
}


@pytest.mark.parametrize("kind", MAIN_FILES)
class TestEveryResult:
    def test_shows_a_table_with_users_text_escaped(self, results, kind):
        shown = results[kind]._repr_html_()
        assert "<table" in shown
        assert "<img" not in shown
        assert "&lt;img" in shown or kind in ("validation", "scenarios")

    def test_gives_each_table_that_it_names(self, results, kind):
        result = results[kind]
        names = re.search(r"to_polars\(\) give (.*)\.</small>", result._repr_html_())[1].split(", ")
        assert_frame_equal(result.to_polars(), result.to_polars(names[0]))
        for name in names:
            table, frame = result.to_polars(name), result.to_pandas(name)
            assert isinstance(frame, pd.DataFrame)
            assert (list(frame.columns), len(frame)) == (table.columns, table.height)

    def test_draws_its_charts(self, results, kind):
        charts = results[kind].charts()
        assert results[kind].plot() in charts.values()
        for title, figure in charts.items():
            assert isinstance(figure, go.Figure)
            assert figure.data
            assert results[kind].plot(title) == figure

    def test_writes_its_report_and_its_files(self, results, kind, tmp_path):
        page = results[kind].report(tmp_path / "page.html").read_text(encoding="utf-8")
        assert "</html>" in page
        assert MARKUP not in page
        assert (results[kind].write(tmp_path / "out") / MAIN_FILES[kind]).is_file()
        assert {each.name for each in tmp_path.iterdir()} == {"page.html", "out"}

    def test_lists_its_warnings_before_its_notes(self, results, kind):
        notices = results[kind].notices
        severities = [each.severity for each in notices]
        assert severities == sorted(severities, reverse=True)
        assert all(each.code and "--" not in each for each in notices)


def test_a_model_can_be_given_by_name(inventory):
    by_name, by_model = ms.validate("leyp", inventory), ms.validate(ms.Leyp(), inventory)
    assert_frame_equal(by_name.indicators, by_model.indicators)


def test_pandas_frames_give_the_same_results(town, inventory):
    read = ms.read(town.pipes.to_pandas(), town.breaks.to_pandas(), records=town.records)
    assert_frame_equal(read.pipes, inventory.pipes)
    assert_frame_equal(read.breaks, inventory.breaks)
    forecast = ms.Leyp().fit(read).forecast()
    plans = (
        ms.plan(each, budget=1e5, years=1, **COSTS) for each in (forecast, forecast.to_pandas())
    )
    assert_frame_equal(*(each.programme.select("pipe_id", "cost") for each in plans))


def test_arguments_that_mean_the_same_are_taken():
    usual = ms.Leyp(covariates=["diameter"], select=False, pool_below=5)
    for covariates in ("diameter", {"diameter"}, pd.Index(["diameter"]), iter(["diameter"])):
        assert ms.Leyp(covariates=covariates, select=0, pool_below=5.0, fixed=None) == usual


def test_a_seed_of_none_gives_other_records_each_time(results):
    first, second = (results["fit"].simulate(seed=None).breaks for _ in range(2))
    assert not first.equals(second)


MISTAKES = {
    "ms.read(5, town.breaks)": "must be a path",
    "ms.read(town.pipes, None)": "must be a path",
    "ms.read(town.pipes)": "Write read(pipes, breaks",
    "ms.read(town.breaks, town.pipes)": "break_columns=",
    "ms.read('p' * 5000, town.breaks)": "cannot be used as a path",
    "ms.read(town.pipes, town.breaks, record=(2000, 2024))": "Did you mean 'records'?",
    "ms.read(town.pipes, town.breaks, progress=True)": "Give a function",
    "ms.forecast(inventory, 5)": "Leave out breaks=",
    "ms.forecast(inventory, years=0)": "years=",
    "ms.forecast(inventory, model='lepy')": "leyp",
    "ms.validate('lepy', inventory)": "Did you mean 'leyp'?",
    "ms.validate(inventory, 'leyp')": "a model such as ms.Leyp()",
    "ms.validate(ms.Leyp, inventory)": "a model such as ms.Leyp()",
    "ms.validate('leyp', 'pipes.csv')": "which ms.read makes",
    "ms.validate('leyp', inventory, start='soon')": "start=",
    "ms.compare(town, ['leyp'])": "which ms.read makes",
    "ms.compare(inventory, [fit])": "a model such as ms.Leyp()",
    "ms.compare(inventory, years=2.5)": "Give a whole number",
    "ms.reliability(None)": "Give the path",
    "ms.reliability('line.inp', 'quick')": "failnet",
    "ms.reliability('line.inp', forecast=fit)": "fit.forecast()",
    "ms.reliability('line.inp', rate_per_km_year=0.2).plot()": "See its tables",
    "ms.life(5)": "must be a path",
    "ms.plan(None, budget=1e5)": "fit.forecast()",
    "ms.Project.create('new', None, town.breaks)": "Give a path or a frame",
    "ms.plan(fit, budget=1e5)": "fit.forecast()",
    "ms.plan(fit.forecast(), budget='plenty')": "budget=",
    "ms.scenarios(fit)": "which ms.read makes",
    "ms.simulate(pipes=0)": "pipes=",
    "ms.load_fit(5, inventory)": "Give the path",
    "ms.load_fit('absent.json', inventory)": "Check its name",
    "ms.load_fit(inventory, 'model.json')": "Give the path",
    "ms.Leyp(covariate=['diameter'])": "Did you mean 'covariates'?",
    "ms.Leyp(inventory)": "Write Leyp(covariates=...",
    "ms.Leyp(covariates=5)": "Give a list",
    "ms.Leyp(fixed={'delta': 'one'})": "each a number",
    "ms.Leyp(select='no')": "True or False",
    "ms.Phm(seed=-1)": "0 or more",
    "ms.Cox(ties='none').fit(inventory)": "efron",
    "ms.Stratified('leyp', 'material')": "a model such as ms.Leyp()",
    **{f"ms.{name}().fit(town.pipes)": "which ms.read makes" for name in ("Auto", "Cox", "Phm")},
    "inventory.until('soon')": "Write it like",
    "inventory.within(2010)": "a start and an end",
    "inventory.select([True])": "each of the 500 pipes",
    "inventory.to_pandas('brakes')": "Did you mean 'breaks'?",
    "inventory.plot('Nothing')": "Choose from",
    "inventory.report(None)": "Give the path",
    "inventory.report('study')": "Give the name of the file",
    "inventory.write('line.inp')": "choose another folder",
    "inventory.write('out', exports=['pdf'])": "xlsx",
    "fit.forecast(years=0)": "years= must be a whole number from 1",
    "fit.forecast(years=2.5)": "Give a whole number",
    "fit.save(5)": "Give the path",
    "fit.save('absent/model.json')": "Create it",
    "fit.save('a\\0b')": "cannot be used as a path",
    "fit.under('harsh')": "weather=",
    "fit.distribution(2030, 2025)": "Give the start first",
    "fit.distribution(2025, 2030).quantile('half')": "Give a number",
    "fit.time_to_next_break(probability=2)": "between 0 and 1",
    "fit.simulate(seed='one')": "Give a whole number",
    "results['validation'].by_risk(0)": "1 or more",
    "ms.Project(None)": "Give the path",
    "ms.Project('absent')": "mainsight.toml",
    "ms.Project.create(5, town.pipes, town.breaks)": "Give the path",
    "ms.Project.create('line.inp', town.pipes, town.breaks)": "line.inp",
    "ms.Project('study').get(5)": "Give text",
    "ms.Project('study').fit('mian')": "Did you mean 'main'?",
    "ms.Project('study').export('data', None)": "Give the path",
}


@pytest.mark.parametrize("call", MISTAKES)
def test_a_mistake_is_refused_with_its_remedy_in_pythons_words(call, notebook, town, results):
    before = set(Path().iterdir())
    with pytest.raises(ms.MainsightError) as refused:
        eval(call, notebook | {"town": town, "results": results, "fit": results["fit"]})
    assert MISTAKES[call] in str(refused.value)
    assert "--" not in str(refused.value)
    assert refused.value.code != "other"
    assert set(Path().iterdir()) == before
