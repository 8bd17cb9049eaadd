"""The workbench, taking a second to find a column's levels, as it may on a large network."""

import time

from mainsight.cli import main
from mainsight.project import queries

levels_of = queries.levels_of


def slowly(*arguments):
    time.sleep(1)
    return levels_of(*arguments)


queries.levels_of = slowly
main()
