"""What the benchmarks share. Times mean something only beside a peer in the same run."""

import os
import subprocess
import sys
import time

import numpy as np
import polars as pl

import mainsight as ms

NOISE = ["x1", "x2", "x3", "x4"]
TEN_COVARIATES = ["ln(length)", "diameter", "material", *NOISE]
"""Material has five levels, so these make ten columns."""


def town_inventory(pipes=100_000):
    town = ms.simulate(pipes, seed=0)
    random = np.random.default_rng(0)
    table = town.pipes.with_columns(pl.Series(name, random.normal(size=pipes)) for name in NOISE)
    return ms.read(table, town.breaks, records=town.records)


def timed(work, repeats=5):
    """The best time of several, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def side_by_side(*works, rounds=7):
    """Each one's best time. Taking turns keeps a busy spell of the machine from favouring one."""
    return np.min([[timed(work, repeats=2)[0] for work in works] for _ in range(rounds)], axis=0)


def run_command(*arguments, source=None):
    """Seconds, and peak memory in GB where the system tells it, of one ``mainsight`` command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "mainsight", *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **quiet) as process:
        if sys.platform == "linux":
            _, status, usage = os.wait4(process.pid, 0)
            memory = usage.ru_maxrss / 2**20
        else:
            status, memory = process.wait(), float("nan")
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return time.perf_counter() - start, memory
