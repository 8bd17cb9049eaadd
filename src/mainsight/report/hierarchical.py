"""What the hierarchical model found, as an engineer would say and draw it."""

from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np

from mainsight.models.corrected.reasons import material_names
from mainsight.models.hierarchical.facts import DIAMETER, LAID, LENGTH, MATERIAL, OWN, ZONE
from mainsight.models.hierarchical.findings import (
    ERA,
    HIGHER,
    LEVEL,
    SMALLER,
    UNDATED,
    Profile,
    Ratio,
)
from mainsight.models.hierarchical.fit import HierarchicalFit
from mainsight.notices import say
from mainsight.report import charts, figures, maps
from mainsight.report.blocks import Block, Bullets, Chart, Text

_MOST_OF_A_KIND = 3
_NEIGHBOURHOOD_LIMITS = (1.5, 1.15, 1 / 1.15, 1 / 1.5)
_NEIGHBOURHOOD_STYLES = (
    ("#b2182b", 3),
    ("#ef8a62", 2),
    ("#cfd6dd", 1),
    ("#92c5de", 1.3),
    ("#2166ac", 1.3),
)
_TICKS = [step * 10.0**power for power in range(-3, 4) for step in (1, 2, 5)]


def effect_blocks(fit: HierarchicalFit) -> list[Block]:
    found = sentences(fit.findings.ratios)
    meaning = say(
        "Each comparison is between pipes that are alike in everything else, except that a material "
        "is taken with the years in which it was laid. In brackets, and as bands and lines in the "
        "charts, are the 95% limits."
    )
    blocks: list[Block] = [
        Bullets(found)
        if found
        else Text(say("These records show no clear difference between kinds of pipe.")),
        Text(meaning, "aside"),
    ]
    for name, profiles in groupby(fit.findings.profiles, lambda each: each.name):
        blocks.append(_profiles(name, list(profiles)))
    levels = [each for each in fit.findings.ratios if each.kind == LEVEL]
    for name, ratios in groupby(levels, lambda each: each.subject):
        blocks.append(_levels(name, list(ratios)))
    return [*blocks, *_neighbourhood_map(fit)]


def sentences(ratios: Sequence[Ratio]) -> list[str]:
    """The clear findings: of each kind of level, only the few that break most."""
    said: list[str] = []
    for _, alike in groupby(
        ratios, lambda each: (each.kind, each.subject if each.kind == LEVEL else "")
    ):
        clear = [
            each
            for each in alike
            if each.is_clear and (each.ratio > 1 or each.kind not in (LEVEL, ERA))
        ]
        said += map(_sentence, sorted(clear, key=lambda each: -each.low)[:_MOST_OF_A_KIND])
    return [each[0].upper() + each[1:] for each in said]


def parameter_name(name: str) -> str:
    """The model's own names are English in its files. Any other model's is left as it is."""
    ours = {
        LAID: say("year laid"),
        "slope": say("slope"),
        "slope per decade": say("slope per decade"),
        "by material": say("by material"),
        "missing": say("missing"),
        "missing, by material": say("missing, by material"),
        "variance of frailty": say("variance of frailty"),
        "lasting power": say("lasting power"),
    }
    term = name.removeprefix("spread of ")
    worded = ": ".join(ours.get(part, part) for part in term.split(": "))
    return worded if term == name else say("spread of {term}", term=worded)


def _material(code: str) -> str:
    return material_names().get(code, code) or say("unknown material")


def _subject(name: str) -> str:
    ours = {MATERIAL: say("Material"), ZONE: say("Zone")}
    return ours.get(name, name.removeprefix(OWN))


def _sentence(found: Ratio) -> str:
    ratio, low, high = (figures.rounded(each, 2) for each in (found.ratio, found.low, found.high))
    material = _material(found.subject) if found.subject else say("pipe")
    if found.kind == ERA:
        return say(
            "{material} laid in {first} to {last} breaks {ratio} times as often as other {material} "
            "({low} to {high}).",
            material=material, first=found.detail[0], last=found.detail[1], ratio=ratio, low=low, high=high,
        )  # fmt: skip
    if found.kind == SMALLER:
        return say(
            "{material} of {size} mm or less breaks {ratio} times as often as larger {material} "
            "({low} to {high}).",
            material=material, size=found.detail, ratio=ratio, low=low, high=high,
        )  # fmt: skip
    name = _subject(found.subject)
    if found.kind == UNDATED:
        mains = say("Mains with no date")
    elif found.kind == HIGHER:
        mains = say(
            "Mains with {name} above {value}", name=name, value=figures.general(found.detail, 4)
        )
    elif found.subject == MATERIAL:
        mains = say("Mains of {material}", material=_material(found.detail))
    elif not found.detail:
        mains = say("Mains with no value for {name}", name=name)
    elif found.subject == ZONE:
        mains = say("Mains in {zone}", zone=found.detail)
    else:
        mains = say("Mains where {name} is {value}", name=name, value=found.detail)
    return say(
        "{mains} break {ratio} times as often as the others ({low} to {high}).",
        mains=mains, ratio=ratio, low=low, high=high,
    )  # fmt: skip


def _profiles(name: str, profiles: Sequence[Profile]) -> Chart:
    bands, lines = [], []
    for each, colour in zip(profiles, cycle(charts.PALETTE)):
        label = _material(each.material) if each.material else say("All mains")
        pale = "rgba({},{},{},0.13)".format(*bytes.fromhex(colour[1:]))
        bands.append(
            charts.band("", each.x, each.low, each.high, pale)
            | {"showlegend": False, "legendgroup": label}
        )
        lines.append(charts.line(label, each.x, each.ratio, colour) | {"legendgroup": label})
    along = {LAID: say("Year laid"), DIAMETER: say("Diameter (mm)"), LENGTH: say("Length (m)")}.get(
        name, _subject(name)
    )
    scale = {"type": "log", "tickvals": _TICKS, "tickformat": "~g"}
    x = charts.axis(along, **(scale if name in (DIAMETER, LENGTH) else {"tickformat": "~g"}))
    y = charts.axis(say("Times the average of its kind"), **scale)
    title = say(
        "Breaks per km, by {fact}",
        fact=along[0].lower() + along[1:] if name in (LAID, DIAMETER, LENGTH) else along,
    )
    return charts.chart(title, [*bands, *lines], x, y, wide=name == LAID, showlegend=len(lines) > 1)


def _levels(name: str, ratios: Sequence[Ratio]) -> Chart:
    ratios = sorted(ratios, key=lambda each: -each.ratio)
    labels = [
        _material(each.detail) if name == MATERIAL else each.detail or say("(unknown)")
        for each in ratios
    ]
    values, low, high = np.array([(each.ratio, each.low, each.high) for each in ratios]).T
    marks = charts.dots("", values, labels, charts.BLUE, size=9)
    marks["error_x"] = charts.error_bars(values, low, high, charts.BLUE)
    no_effect = {"type": "line", "x0": 1, "x1": 1, "y0": 0, "y1": 1, "yref": "paper"}
    return charts.chart(
        _subject(name),
        [marks],
        charts.axis(
            say("Times the breaks per km of the other mains"),
            type="log",
            tickvals=_TICKS,
            tickformat="~g",
        ),
        charts.axis("", type="category", autorange="reversed"),
        height=max(380, 90 + 22 * len(ratios)),
        shapes=[no_effect | {"line": {"color": charts.GREY, "dash": "dot"}}],
    )


def _neighbourhood_map(fit: HierarchicalFit) -> list[Chart]:
    shapes = fit.inventory.shapes
    if shapes is None or not shapes.present.any():
        return []
    factors = np.exp(fit.neighbourhood)
    order = np.argsort(-factors, kind="stable")
    classes = np.searchsorted(-np.array(_NEIGHBOURHOOD_LIMITS), -factors[order])
    names = [
        say("{times} times as often, or more", times=figures.general(_NEIGHBOURHOOD_LIMITS[0])),
        say("more often"),
        say("about as often"),
        say("less often"),
        say("far less often"),
    ]
    title = say("How often mains break here, against like mains elsewhere in the network")
    return [maps.class_map(title, shapes.take(order), classes, names, [], _NEIGHBOURHOOD_STYLES)]
