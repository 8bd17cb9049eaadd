"""Importing 1,000,000 clean rows, beside ``pandas.read_csv`` on the same file."""

import tempfile
from pathlib import Path

import pandas as pd
from common import side_by_side

import mainsight as ms

town = ms.simulate(1_000_000)
with tempfile.TemporaryDirectory() as scratch:
    pipes, breaks = Path(scratch) / "pipes.csv", Path(scratch) / "breaks.csv"
    town.pipes.write_csv(pipes)
    town.breaks.write_csv(breaks)
    ours, one, both = side_by_side(
        lambda: ms.read(pipes, breaks),
        lambda: pd.read_csv(pipes),
        lambda: (pd.read_csv(pipes), pd.read_csv(breaks)),
        rounds=3,
    )
print(f"mainsight.read, with {town.breaks.height:,} breaks and every check: {ours:.2f} s")
print(
    f"{ours / both:.1f} times pandas on both files, {ours / one:.1f} times pandas on the pipes alone"
)
