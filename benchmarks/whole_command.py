"""``forecast``, with its backtest and report, on 100,000 and on 1,000,000 pipes."""

import sys
import tempfile
from pathlib import Path

from common import run_command

for model in sys.argv[1:] or ["leyp"]:
    times = []
    for pipes in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            run_command("simulate", "--pipes", pipes, "--out", folder)
            files = folder / "pipes.csv", folder / "breaks.csv"
            seconds, memory = run_command("forecast", *files, "--model", model, "--out", folder)
            report = (folder / "report.html").stat().st_size / 2**20
        print(
            f"{model}, {pipes:>9,} pipes: {seconds:6.1f} s, {memory:.2f} GB, report {report:.1f} MB"
        )
        times.append(seconds)
    print(f"Ten times the pipes take {times[1] / times[0]:.1f} times as long")
