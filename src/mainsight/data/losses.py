"""How much of the length and of the breaks was set aside, and whether the user chose that."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Mask
from mainsight.data.screening import Rows
from mainsight.notices import Message, Notice, joined, phrase, series_of

MUCH = 0.1
MUCH_ASIDE = "many-rows-set-aside"
UNBROKEN = phrase("it has no date, so its pipe has not broken")
"""Such a row is no break, and no loss."""
DECLARED_MISSING = phrase("it is in a period declared missing")
_REASONS_NAMED = 3


@dataclass(frozen=True)
class _Shares:
    chosen: float
    """Left out by the user's own filter or period."""
    lost: Counter[Message]

    @property
    def total(self) -> float:
        return self.chosen + sum(self.lost.values())


def much_set_aside(pipes: Rows, breaks: Rows, own_period: bool) -> list[Notice]:
    """At most one warning. ``own_period`` tells whether the user gave the period of the records."""
    codes = ("filter", "RT.3", "RT.4") if own_period else ("filter",)
    chosen_pipes = _with_code(pipes, codes)
    length = _shares(pipes, _lengths(pipes), chosen_pipes)

    chosen_breaks, weights = _with_code(breaks, codes), np.ones(len(breaks.ledger.kept))
    if chosen_pipes.any():
        ids = pipes.table["id"].filter(chosen_pipes).implode()
        theirs = breaks.table["pipe"].is_in(ids).fill_null(False).to_numpy()
        chosen_breaks |= theirs & _with_code(breaks, ("TC.3",))
    for _, reason, rows in breaks.ledger.aside:
        weights[rows] = reason != UNBROKEN
        chosen_breaks[rows] |= reason == DECLARED_MISSING
    of_breaks = _shares(breaks, weights, chosen_breaks)

    said = [
        _in_words(shares, what, rows.ledger.file)
        for shares, what, rows in (
            (length, phrase("the length"), pipes),
            (of_breaks, phrase("the breaks"), breaks),
        )
        if shares.total > MUCH
    ]
    if not said:
        return []
    return [
        Notice.warning(
            "many-rows-set-aside",
            "{shares} The results do not count them. The import report lists each row.",
            shares=joined(said),
        )
    ]


def _with_code(rows: Rows, codes: tuple[str, ...]) -> Mask:
    found = np.zeros(len(rows.ledger.kept), dtype=bool)
    for code, _, listed in rows.ledger.aside:
        found[listed] = code in codes
    return found


def _lengths(pipes: Rows) -> Floats:
    """A pipe of unknown length counts as a typical one. A copy of a pipe, or a total, is no pipe."""
    table, kept = pipes.table, pipes.ledger.kept
    lengths = table["length"].to_numpy()
    if kept.all():
        return lengths
    weights: Floats = np.where(np.isnan(lengths), np.median(lengths[kept]), np.maximum(lengths, 0))
    for code, _, rows in pipes.ledger.aside:
        if code == "T.2":
            copies = table["id"].gather(rows).is_in(table["id"].filter(kept).implode())
            weights[rows[copies.to_numpy()]] = 0
    # A total often has no id either, and is then set aside for that.
    others = np.nansum(np.maximum(lengths, 0)) - lengths
    weights[~kept & (np.abs(others - lengths) < 0.01 * lengths) & (len(kept) > 10)] = 0
    return weights


def _shares(rows: Rows, weights: Floats, chosen: Mask) -> _Shares:
    whole = float(weights.sum()) or 1.0
    lost: Counter[Message] = Counter()
    for _, reason, listed in rows.ledger.aside:
        lost[reason] += weights[listed[~chosen[listed]]].sum() / whole
    return _Shares(float(weights[chosen].sum()) / whole, +lost)


def _in_words(shares: _Shares, what: Message, file: str) -> Message:
    lost = sum(shares.lost.values())
    values = {"share": _percent(shares.total), "what": what, "file": file}
    reasons = series_of(
        [
            phrase("{reason} ({share})", reason=reason, share=_percent(share))
            for reason, share in shares.lost.most_common(_REASONS_NAMED)
            if share >= 0.05 * lost
        ]
    )
    if not lost:
        return phrase("Your own filter or period left out {share} of {what} in {file}.", **values)
    if not shares.chosen:
        return phrase(
            "Of {what} in {file}, {share} could not be used. The main reasons for setting a row "
            "aside: {reasons}.",
            reasons=reasons,
            **values,
        )
    return phrase(
        "Of {what} in {file}, {share} was set aside: {chosen} by your own filter or period, and "
        "{lost} that could not be used. The main reasons for losing a row: {reasons}.",
        chosen=_percent(shares.chosen),
        lost=_percent(lost),
        reasons=reasons,
        **values,
    )


def _percent(share: float) -> Message:
    """100% must mean all, and 0% none."""
    if share < 0.01:
        return phrase("under {share:.0%}", share=0.01)
    return phrase("{share:.0%}", share=min(share, 0.99) if share < 1 - 1e-9 else 1.0)
