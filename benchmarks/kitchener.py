"""The walk-forward test on the City of Kitchener's open data. Give the data's folder, then any models."""

import sys
from pathlib import Path

import polars as pl

import mainsight as ms

folder = Path(sys.argv[1])
inventory = ms.read(
    folder / "mains.csv",
    folder / "breaks.csv",
    geometry=folder / "street_lines.geojson",
    pipes_where="diameter > 0",
    breaks_where="BREAK_TYPE == 'MAIN' and STATUS == 'REPAIR COMPLETED'",
    records=(1997, 2021),
)
comparison = ms.compare(inventory, sys.argv[2:] or None, [2006, 2011, 2016], 5, contributions=False)
shown = pl.selectors.matches("^(model|cutoff|area_by_length|caught|predicted|harrell|frfe$|told)")
with pl.Config(
    tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, float_precision=4, tbl_formatting="MARKDOWN"
):
    print(inventory, comparison.table.select(shown), comparison.by_cutoff.select(shown), sep="\n")
