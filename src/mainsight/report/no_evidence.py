"""What is said in place of a backtest's or a replay's figures, when they would mislead."""

from collections.abc import Iterable

from mainsight.data.answerable import CANNOT_ANSWER
from mainsight.notices import Notice, phrase, say, series_of


def no_evidence(warnings: Iterable[Notice]) -> str:
    """Empty if none of these warnings speaks against a test on past years."""
    causes = []
    for each in warnings:
        if each.code == "only-broken-pipes":
            causes.append(phrase("the pipes that never broke seem to be missing"))
        elif each.code == "only-last-breaks":
            causes.append(phrase("only the last break of each pipe seems to be known"))
        elif each.code in CANNOT_ANSWER:
            column = each.values["column"]
            causes.append(phrase("{column} seems to be computed from the breaks", column=column))
    if not causes:
        return ""
    return say(
        "No test on past years can be trusted here, because {causes}. Do not rely on these results "
        "until that is put right.",
        causes=series_of(list(dict.fromkeys(causes))),
    )
