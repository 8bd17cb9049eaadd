"""benchmarks/reliability.py repeats these on larger samples, and on the whole of BWSN-2."""

import numpy as np
import polars as pl
import pytest
from support import wntr_reference
from support.screening_check import share_found

import mainsight as ms


@pytest.mark.parametrize("name", ["Net1", "Modena", "Balerma", "Richmond"])
def test_failnet_finishes(networks, name):
    found = ms.reliability(networks / f"{name}.inp", workers=1)
    assert found.summary["unconverged"] <= 0.005 * found.links.height
    assert found.links["satisfaction"].drop_nulls().is_between(0, 1).all()
    weights = found.nodes["demand_m3_per_day"].clip(0)
    assert np.average(found.nodes["satisfaction"], weights=weights) == pytest.approx(
        found.summary["global_satisfaction"]
    )


@pytest.mark.parametrize("name", ["Net3", "ky4", "L-TOWN", "Net6"])
def test_satisfaction_agrees_with_wntr(networks, tmp_path, name):
    links = ms.reliability(networks / f"{name}.inp", hour=0).links
    links = links.filter(pl.col("elevated_nodes") == 0)
    assert links["converged"].all()
    sample = pl.concat(
        [
            links.sort("satisfaction").head(4),
            links.sample(3, seed=0),
            links.filter(kind="pump").head(1),
        ]
    )
    model = wntr_reference.load(networks / f"{name}.inp")
    expected = [wntr_reference.satisfaction(model, link, tmp_path) for link in sample["link_id"]]
    assert min(expected) < 0.99
    assert sample["satisfaction"].to_list() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("name", "required", "outages"), [("Net3", 20, None), ("Modena", 15, 80)])
def test_screening_finds_what_brute_force_does(networks, name, required, outages):
    found = share_found(networks / f"{name}.inp", required, outages=outages, workers=1)
    assert found.cut_sets > 50
    assert found.solved < 0.7
    assert found.unavailability >= 0.99
