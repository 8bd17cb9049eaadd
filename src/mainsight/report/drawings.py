"""Small charts and a map as SVG coordinates, for a page that must print without a script."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.data.geometry import Geometries, Shapes
from mainsight.notices import say
from mainsight.report import figures
from mainsight.report.maps import MOST_LINES

_MAP_UNITS = 1000
_AROUND_METRES = 1000.0
_BADGE_RADIUS = 17
_PLOT_LEFT, _PLOT_TOP, _PLOT_WIDTH, _PLOT_HEIGHT = 38, 10, 332, 150

Label = tuple[float, float, str]


@dataclass(frozen=True)
class Map:
    width: float
    height: float
    backdrop: str
    classes: list[str]
    """A path for each."""
    badges: list[tuple[float, float, float, float, str]]
    """Where each is drawn, what it points to, and its text."""
    scale: tuple[float, str]


@dataclass(frozen=True)
class Lines:
    paths: list[str]
    between: str
    ticks_x: list[Label]
    ticks_y: list[Label]


def network_map(shapes: Shapes, classes: Ints, marked: Sequence[tuple[Ints, str]]) -> Map | None:
    """Rows of class -1 are the backdrop. ``marked`` has the rows and the text of each badge."""
    import shapely

    drawn = shapes.present & (classes >= 0)
    if not drawn.any():
        return None
    others = np.flatnonzero(shapes.present & (classes < 0))
    drawn[others[:: 1 + len(others) // MOST_LINES]] = True
    plane = np.full(len(classes), None, dtype=object)
    plane[drawn] = shapes.take(drawn).in_metres.geometries
    bounds, work = shapely.bounds(plane[drawn]), shapely.total_bounds(plane[drawn & (classes >= 0)])
    # The work fills the map, with enough of the network around it to be recognised.
    network = (
        np.nanpercentile(bounds[:, :2], 0.5, axis=0),
        np.nanpercentile(bounds[:, 2:], 99.5, axis=0),
    )
    around = max(_AROUND_METRES, 0.1 * max(work[2:] - work[:2]))
    low = np.minimum(np.maximum(network[0], work[:2] - around), work[:2])
    high = np.maximum(np.minimum(network[1], work[2:] + around), work[2:])
    metres = float(max(high - low)) or 1.0
    margin, factor = 3 * _BADGE_RADIUS, _MAP_UNITS / metres
    plane = shapely.transform(
        shapely.simplify(plane, 0.5 / factor),
        lambda xy: margin + factor * np.column_stack([xy[:, 0] - low[0], high[1] - xy[:, 1]]),
    )
    spots = [
        (
            shapely.get_coordinates(shapely.centroid(shapely.geometrycollections(plane[rows])))[0],
            text,
        )
        for rows, text in marked
        if drawn[rows].any()
    ]
    bar = _round_step(metres / 4)
    width, height = (high - low) * factor + 2 * margin
    return Map(
        float(width),
        float(height),
        _path(plane[drawn & (classes < 0)]),
        [_path(plane[drawn & (classes == each)]) for each in range(classes.max() + 1)],
        _placed(spots),
        (bar * factor, say("{km} km", km=figures.general(bar / 1000))),
    )


def _path(geometries: Geometries) -> str:
    import shapely

    points, part = shapely.get_coordinates(shapely.get_parts(geometries), return_index=True)
    starts = np.diff(part, prepend=-1) > 0
    # The h0 gives a point, or a line too short to see, its round end.
    return "".join(
        f"M{x:.1f} {y:.1f}h0" if start else f"L{x:.1f} {y:.1f}"
        for (x, y), start in zip(points.tolist(), starts.tolist(), strict=True)
    )


def _placed(spots: Sequence[tuple[Floats, str]]) -> list[tuple[float, float, float, float, str]]:
    """Each badge goes to the nearest place beside its job that hides no other badge or marked job."""
    taken, badges = [spot for spot, _ in spots], []
    turns = np.radians(np.arange(-45, 315, 30))
    around = np.concatenate(
        [reach * np.column_stack([np.cos(turns), np.sin(turns)]) for reach in (2.2, 4, 6)]
    )
    for spot, text in spots:
        places = spot + _BADGE_RADIUS * around
        room = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
        place = places[np.argmax(np.minimum(room, 2.1 * _BADGE_RADIUS))]
        taken.append(place)
        x, y, to_x, to_y = np.append(place, spot).round(1).tolist()
        badges.append((x, y, to_x, to_y, text))
    return badges


def _round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    power = 10 ** np.floor(np.log10(most))
    return float(max(each * power for each in (1, 2, 5) if each * power <= most * (1 + 1e-9)))


def two_lines(years: Sequence[int], upper: Floats, lower: Floats) -> Lines:
    """From zero, so that the gap between them is seen at its true size."""
    step = _round_step(max(float(upper.max()), 1e-9) / 3)
    top, span = step * np.ceil(max(upper.max(), 1e-9) / step), max(1, years[-1] - years[0])

    def point(year: float, value: float) -> tuple[float, float]:
        x = _PLOT_LEFT + _PLOT_WIDTH * (year - years[0]) / span
        return round(x, 1), round(float(_PLOT_TOP + _PLOT_HEIGHT * (1 - value / top)), 1)

    upper_points, lower_points = (
        ["{} {}".format(*point(*each)) for each in zip(years, values, strict=True)]
        for values in (upper, lower)
    )
    every = max(1, int(_round_step(span / 4)))
    return Lines(
        ["M" + "L".join(each) for each in (upper_points, lower_points)],
        "M" + "L".join([*upper_points, *lower_points[::-1]]) + "Z",
        [(*point(year, 0), str(year)) for year in years if year % every == 0],
        [
            (*point(years[0], each), figures.general(each))
            for each in np.arange(0, top * 1.001, step)
        ],
    )
