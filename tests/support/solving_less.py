"""The sweep as it is run, against the same sweep with nothing left out."""

from dataclasses import replace

from mainsight.hydraulics.failnet import satisfaction_of
from mainsight.hydraulics.job import Bench
from mainsight.hydraulics.study import prepare
from mainsight.hydraulics.sweep import Sweeper
from mainsight.settings.reliability import ReliabilitySettings


def both_ways(path, hour, workers=1, **options):
    """The figures of each outage, and then with every closure solved in every hour."""
    job = prepare(path, ReliabilitySettings(hour=hour, **options)).bench.job
    found = []
    for each in (job, replace(job, solve_all=True, day=replace(job.day, typical=job.day.same))):
        with Sweeper(Bench(each), workers) as sweeper:
            found.append(satisfaction_of(sweeper).outages)
    return found
