import re
import shlex
from pathlib import Path

from mainsight.evaluation.catalogue import MODELS

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def test_the_examples_for_getting_started_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(
        r"```(sh|python)\n(.*?)```", PAGES[ROOT / "docs" / "getting-started.md"], re.DOTALL
    )
    for language, code in examples:
        if language == "python":
            exec(code, {})
        for line in code.splitlines() if language == "sh" else ():
            run(*shlex.split(line)[1:])
    assert {"results", "applied", "comparison", "model.json"} <= {
        path.name for path in tmp_path.iterdir()
    }


def test_every_option_and_page_that_the_docs_name_exists(run):
    helps = " ".join(run(command, "--help").out for command in ("forecast", "compare", "simulate"))
    for path, text in PAGES.items():
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= set(
            re.findall(r"--[a-z-]+", helps)
        ), path
        assert all(
            (path.parent / link).exists() for link in re.findall(r"\]\(([^):#]+)\)", text)
        ), path


def test_every_model_is_in_the_help_and_the_docs(run):
    words = set(re.findall(r"[\w-]+", re.sub(r"-\s+", "-", run("forecast", "--help").out)))
    assert set(MODELS) <= words & set(re.findall(r"`([\w-]+)`", PAGES[ROOT / "docs" / "models.md"]))
