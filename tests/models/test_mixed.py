"""The solver of the hierarchical model against mgcv, whose script and figures are in ``mgcv/``."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import sparse

from mainsight.models.hierarchical.mixed import Problem, Term, solve

FOLDER = Path(__file__).parent / "mgcv"


def test_it_agrees_with_mgcv():
    pipes, figures = (pl.read_csv(FOLDER / name) for name in ("pipes.csv", "figures.csv"))
    zones, contracts = (pipes[n].str.slice(1).cast(int).to_numpy() for n in ("zone", "contract"))
    design = np.column_stack(
        [np.ones(pipes.height), pipes["size"], np.eye(8)[pipes["era"]], np.eye(10)[zones]]
    )
    cells, steps = sparse.eye_array(20, format="csr"), np.diff(np.eye(8), axis=0)
    terms = [
        Term("unpenalised", cells[:, :2], 1000, estimated=False),
        Term("era", cells[:, 2:10], 1.0, penalty=steps.T @ steps + 1),
        Term("zone", cells[:, 10:], 1.0),
    ]
    offset = np.log(pipes["years"].to_numpy())
    problem = Problem(
        pipes["breaks"].to_numpy(), offset, sparse.csr_array(design), terms, contracts, 1.0
    )
    found = solve(problem, prior_weight=0, tolerance=1e-5)

    values, errors = figures["value"].to_numpy(), figures["error"].to_numpy()

    # The update of Fellner and Schall leaves out a term of mgcv's REML, so the variances differ a little.
    np.testing.assert_allclose(found.spreads[1:], values[-4:-1], rtol=0.03)
    assert found.shape == pytest.approx(values[-1], rel=0.02)
    np.testing.assert_allclose(np.sqrt(np.diag(found.covariance)), errors[:20], rtol=0.03)

    theirs = replace(found, spreads=np.append(1000, values[-4:-1]), shape=values[-1])
    same = solve(problem, theirs, keep_variances=True, tolerance=1e-12)
    np.testing.assert_allclose(np.append(same.values, same.levels), values[:-4], atol=2e-5)
