import tomllib

import pytest

import mainsight as ms
from mainsight.project.spec.document import Document

TEXT = """\
format = 1
pipe_sets.iron.where = "a"  # dotted
environments = { e1 = { pipe_set = "iron" }, e2 = {} }

# about old
[predictions.old]
years = 1

# about main
[predictions.main]  # beside
covariates = [
    "x",  # first
    # "unused",
    "G",  # second
]
[predictions.main.groups]
Iron = ["CI"]

# about the next
[settings]
"""


def test_comments_stay_with_what_they_describe():
    document = Document(TEXT)
    document.remove("predictions", "old")
    document.set(
        ("predictions", "main"),
        {"covariates": ["x", "H", "y"], "groups": {"Iron": ["CI"], "Rest": "AC"}},
    )
    document.set(("predictions", "new one"), {"years": 2})
    document.rename("predictions", "main", "first")
    text = document.text
    assert "about old" not in text
    assert "\n\n# about main\n[predictions.first]  # beside\n" in text
    assert '"x",  # first\n    # "unused",' in text
    assert text.endswith(
        'Rest = "AC"\n\n[predictions."new one"]\nyears = 2\n\n# about the next\n[settings]\n'
    )


def test_dotted_keys_and_inline_tables_are_edited_as_meant():
    document = Document(TEXT)
    document.set(("pipe_sets", "new"), {"filters": {"material": "AC"}})
    document.rename("pipe_sets", "iron", "fer")
    document.rename("environments", "e1", "e9")
    content = tomllib.loads(document.text)
    assert content["pipe_sets"] == {"new": {"filters": {"material": "AC"}}, "fer": {"where": "a"}}
    assert content["environments"] == {"e2": {}, "e9": {"pipe_set": "iron"}}


def test_windows_line_ends_stay(project):
    file = project.folder / "mainsight.toml"
    file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    project.set("project", comment="hello")
    assert file.read_bytes().count(b"\r\n") == file.read_bytes().count(b"\n")


def test_a_reference_that_a_change_would_orphan_is_caught_at_once(project):
    project.set("progressions.main", covariates=["material"], references={"material": "CI"})
    with pytest.raises(ms.InputError, match=r"main\.references: .* Remove its reference too"):
        project.set("progressions.main", covariates=["diameter"])
