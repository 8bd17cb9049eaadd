"""``forecast``, with its backtest and report, on 100,000 and on 1,000,000 pipes.

Name the models. With ``--against FOLDER``, the source of another release is timed in the same run.
"""

import argparse
import tempfile
from pathlib import Path

from common import run_command
from panel import DATA, KITCHENER

parser = argparse.ArgumentParser()
parser.add_argument("models", nargs="*", default=["auto"])
parser.add_argument("--against", type=Path)
given = parser.parse_args()

with tempfile.TemporaryDirectory() as scratch:
    towns = {}
    for pipes in (100_000, 1_000_000):
        folder = Path(scratch, str(pipes))
        run_command("simulate", "--pipes", pipes, "--out", folder)
        towns[f"{pipes:,} pipes"] = [folder / "pipes.csv", folder / "breaks.csv"]
    if DATA.is_dir():
        files = [DATA / name for name in KITCHENER.files]
        towns["Kitchener"] = [*files, "--geometry", KITCHENER.settings["geometry"]]
    for model in given.models:
        times = []
        for name, files in towns.items():
            command = ["forecast", *files, "--model", model, "--out", Path(scratch, "out")]
            seconds, memory = run_command(*command)
            said = f"{model}, {name}: {seconds:.1f} s, {memory:.2f} GB"
            if given.against and name != "1,000,000 pipes":
                other, _ = run_command(*command, source=given.against)
                said += f", {seconds / other:.2f} times as long as the other release"
            print(said)
            times.append(seconds)
        print(f"Ten times the pipes take {times[1] / times[0]:.1f} times as long")
