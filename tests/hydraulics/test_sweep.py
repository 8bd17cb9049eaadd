"""However the work is shared out or interrupted, every digit is the same."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from polars.testing import assert_frame_equal

import mainsight as ms
from mainsight.hydraulics import solver

STUDIES = {
    "aquarel": ("Net1", {"pump_rate": 1, "pairs": "screened"}),
    "relnet": ("Net3", {"most_samples": 64, "seed": 3}),
    "failnet": ("Richmond", {}),
}


def studied(networks, method, **resources):
    name, options = STUDIES[method]
    return ms.reliability(networks / f"{name}.inp", method, **options, **resources)


@pytest.fixture(scope="module")
def alone(networks):
    return {method: studied(networks, method, workers=1) for method in STUDIES}


def assert_identical(found, expected):
    assert found.summary == expected.summary
    for name, table in {"links": found.links, "nodes": found.nodes, **found.tables}.items():
        assert_frame_equal(
            table,
            getattr(expected, name) if name in ("links", "nodes") else expected.tables[name],
            check_exact=True,
        )


def killing(workers, killed):
    def progress(step):
        if step.endswith("%") and not step.endswith(" 0%") and not killed:
            killed.append(workers()[0])
            psutil.Process(killed[0]).kill()

    return progress


def test_two_workers_of_which_one_is_killed(networks, alone):
    def workers():
        return [
            child.pid
            for child in psutil.Process().children()
            if "LokyProcess" in " ".join(child.cmdline())
        ]

    for method, expected in alone.items():
        killed = []
        assert_identical(
            studied(networks, method, workers=2, progress=killing(workers, killed)), expected
        )
        assert killed or method == "aquarel"
    assert not workers()


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_dask_cluster_in_which_a_worker_is_killed(networks, alone):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        killed = []
        progress = killing(lambda: [nanny.pid for nanny in cluster.workers.values()], killed)
        for method, expected in alone.items():
            assert_identical(
                studied(networks, method, scheduler=cluster.scheduler_address, progress=progress),
                expected,
            )
        assert killed


def test_an_interrupted_sweep_goes_on_where_it_stopped(networks, alone, tmp_path, monkeypatch):
    def interrupt(step):
        if step.startswith("Closing") and int(step.rstrip("%").split()[-1]) >= 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studied(networks, "failnet", workers=1, resume=tmp_path / "kept", progress=interrupt)
    sorted((tmp_path / "kept").iterdir())[0].write_bytes(b"PK damaged")
    solves, solve = [], solver.Solver.solve
    monkeypatch.setattr(
        solver.Solver, "solve", lambda *arguments: solves.append(1) or solve(*arguments)
    )
    assert_identical(
        studied(networks, "failnet", workers=1, resume=tmp_path / "kept"), alone["failnet"]
    )
    assert 0 < len(solves) < 0.65 * 957
    assert not (tmp_path / "kept").exists()


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """Where a command that the test starts keeps its temporary files."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def stopped_midway(networks, out, stop):
    """What the command said, once it and its workers have ended."""
    command = [sys.executable, "-m", "mainsight", "reliability", networks / "BWSN-2.inp"]
    with subprocess.Popen(
        [*command, "--out", out, "--workers", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        while process.poll() is None and not list(out.glob(".resume/*.npz")):
            time.sleep(0.1)
        children = psutil.Process(process.pid).children()
        assert len(children) >= 2
        stop(process)
        # The workers share this pipe, so it closes when the last of them ends.
        said = process.communicate(timeout=25)[1]
    assert all(child.status() == "zombie" for child in psutil.wait_procs(children, timeout=3)[1])
    return said


def test_no_worker_and_no_copy_of_the_network_outlives_a_killed_command(
    networks, tmp_path, scratch
):
    assert "Traceback" not in stopped_midway(networks, tmp_path, subprocess.Popen.kill)
    assert not list(scratch.rglob("*.inp"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups to signal")
def test_ctrl_c_stops_the_workers_without_a_traceback(networks, tmp_path, scratch):
    said = stopped_midway(networks, tmp_path, lambda process: os.killpg(process.pid, signal.SIGINT))
    assert "The same command goes on from here" in said
    assert "Traceback" not in said
    assert not list(scratch.iterdir())
    assert [file.name for file in tmp_path.iterdir()] == [".resume"]
