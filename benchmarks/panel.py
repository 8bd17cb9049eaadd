"""The backtests on real utilities. Their files cannot be redistributed, and lie in ../shared/data."""

from dataclasses import dataclass
from pathlib import Path

import mainsight as ms

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_COMPLETE = "not missing(installed) and not missing(material) and diameter > 0"


@dataclass(frozen=True)
class Utility:
    name: str
    files: tuple[str, str]
    settings: dict
    first_year: int
    cutoffs: tuple[int, ...]
    years: int

    def read(self, last_year, **more):
        """Nothing after that year is in it."""
        paths = (DATA / name for name in self.files)
        return ms.read(*paths, records=(self.first_year, last_year), **self.settings, **more)


KITCHENER = Utility(
    "Kitchener",
    ("kitchener/mains.csv", "kitchener/breaks.csv"),
    {
        "geometry": DATA / "kitchener/street_lines.geojson",
        "pipes_where": _COMPLETE,
        "breaks_where": "BREAK_TYPE == 'MAIN' and STATUS == 'REPAIR COMPLETED'",
    },
    1997,
    (2006, 2011, 2016),
    5,
)
WESTERN = Utility(
    "Western Water",
    ("western/pipes.csv", "western/incidents.csv"),
    {
        "pipe_columns": {"id": "GID", "installed": "DATE_MADE", "material": "PIPE_MATRL"},
        "break_columns": {"pipe": "WS_GID"},
        "pipes_where": _COMPLETE,
    },
    2006,
    (2010, 2013),
    3,
)
