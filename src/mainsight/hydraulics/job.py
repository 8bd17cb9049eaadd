"""All that a worker needs, as data that can be sent to it. Workers share neither disk nor memory."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.day import FEW_LINKS, Day
from mainsight.hydraulics.demands import Needs
from mainsight.hydraulics.graph import pipes_in_series
from mainsight.hydraulics.harmless import Harmless
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.operation import Moment
from mainsight.hydraulics.repairs import Failures
from mainsight.hydraulics.solver import Solver

Arrays = dict[str, NDArray[Any]]
USUAL, FULL, EMPTY, RANDOM = "usual", "full", "empty", "random"


@dataclass(frozen=True, eq=False)
class Job:
    """An outage is what one break closes: its link, or its valve segment."""

    network: Network
    needs: Needs
    day: Day
    siphons: bool
    weights: Floats
    customers: Floats
    outages: list[Ints]
    failures: Failures
    """Of the outages."""
    solve_all: bool = False
    """To check the screening."""

    @property
    def moment(self) -> Moment:
        """The one that is studied, or the day's peak."""
        return self.day.moments[self.day.peak]

    @property
    def screened(self) -> bool:
        return self.network.links > FEW_LINKS and not self.solve_all

    @cached_property
    def daily_demands(self) -> Floats:
        """Each junction's mean, without the hours in which it gives water."""
        return np.asarray(np.maximum(self.day.demands, 0).mean(axis=0))

    @cached_property
    def wanted(self) -> Mask:
        """The junctions that have someone to supply."""
        return np.asarray((self.daily_demands > 0) | (self.customers > 0))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that the same job always has the same digest."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


class Bench:
    """A job with its solvers, which a worker keeps open from one task to the next."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._solvers: dict[str, Solver] = {}
        self._hours: dict[int, Solver] = {}
        self._harmless: dict[int, Harmless] = {}
        self._series: dict[int, Ints] = {}

    def at(self, hour: int) -> Solver:
        """For one of the day's moments. The peak stands for one that does not converge."""
        job = self.job
        if hour == job.day.peak:
            return self.solver()
        if hour not in self._hours:
            # Hours come one after another, so only the typical ones are worth their memory.
            self._hours = {n: each for n, each in self._hours.items() if n in job.day.typical}
            solver = Solver(job.network, job.needs, job.day.moments[hour], job.siphons)
            self._hours[hour] = solver if solver.intact.converged else self.solver()
        return self._hours[hour]

    def harmless(self, hour: int) -> Harmless:
        if hour not in self._harmless:
            job = self.job
            shares = [
                each / each.sum() for each in (job.daily_demands, job.weights * job.daily_demands)
            ]
            self._harmless[hour] = Harmless(self.at(hour), job.wanted, np.maximum(*shares))
        return self._harmless[hour]

    def series(self, hour: int) -> Ints:
        """A number for each outage, shared by those that stop the same flow."""
        if hour not in self._series:
            job, solver = self.job, self.at(hour)
            numbers = np.arange(len(job.outages))
            if all(len(each) == 1 for each in job.outages):
                alike = pipes_in_series(job.network, solver.passive & ~job.wanted)
                # One that is shut already stays apart.
                numbers = np.where(solver.reach.usable, alike, len(alike))[
                    np.concatenate(job.outages)
                ]
            self._series[hour] = numbers
        return self._series[hour]

    def solver(self, load: str = USUAL) -> Solver:
        """With the tanks usual, full or empty. Whoever asks for the random one loads it."""
        if load not in self._solvers:
            job = self.job
            self._solvers[load] = Solver(job.network, job.needs, job.moment, job.siphons)
            if load in (FULL, EMPTY):
                self._solvers[load].load(tanks=float(load == FULL))
        return self._solvers[load]
