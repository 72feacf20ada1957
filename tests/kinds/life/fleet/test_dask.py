"""A real scheduler and two worker processes, on loopback."""

import os
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.executor import run_tasks
from bayes_life.kinds.life.fleet.journal import Journal
from bayes_life.studies import calibration
from bayes_life.studies.parts import all_parts

distributed = pytest.importorskip("distributed")
LOOPBACK = "127.0.0.1"


def scheduler():
    return distributed.LocalCluster(
        n_workers=0, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0", scheduler_kwargs={"dashboard": False}
    )


@pytest.fixture
def cluster(tmp_path):
    """Yield a client and its workers. They have no disk cache, which would hide a second compilation."""
    (tmp_path / "file").touch()
    environment = {**os.environ, "BAYES_LIFE_CACHE": str(tmp_path / "file" / "cache")}
    with scheduler() as own, distributed.Client(own, set_as_default=False) as client:
        command = [sys.executable, "-m", "dask", "worker", own.scheduler_address, "--host", LOOPBACK]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", f"--dashboard-address={LOOPBACK}:0"]
        command += [f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, env=environment) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=300)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.long
def test_a_fleet_survives_the_death_of_a_worker(cluster, records, register_power, tmp_path, monkeypatch):
    client, workers = cluster

    def count_compilations():
        from bayes_life.inference.kernel import machine

        compile_code, machine.compiled = machine.compile_code, []
        machine.compile_code = lambda text: machine.compiled.append(1) or compile_code(text)

    def compilations():
        return list(
            client.run(lambda: len(sys.modules["bayes_life.inference.kernel.machine"].compiled)).values()
        )

    # A tuple that starts with a function would be a task to Dask.
    assert dict(run_tasks(lambda task: task[1], [(abs, -1), (abs, -2)], client=client)) == {0: -1, 1: -2}
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda x: 1 / x, [0], client=client))

    client.run(count_compilations)
    data = records([f"P{number}" for number in range(12)])
    options = {"family": "exponential", "seed": 3, "quiet": True}
    first = bl.fit_groups(data[:70], priors={"rate": bl.between(1e-5, 1)}, client=client, **options)
    assert first.ok.all()
    assert compilations() == [1, 1]

    append, written = Journal.append, []

    def kill_a_worker(journal, entry):
        append(journal, entry)
        written.append(entry.name[0])
        if len(written) == 2:
            workers[0].kill()

    monkeypatch.setattr(Journal, "append", kill_a_worker)
    options["priors"] = {"rate": bl.between(1e-4, 1e-2)}
    table = bl.fit_groups(data, client=client.scheduler.address, output=tmp_path / "fleet.csv", **options)
    assert sorted(written) == sorted(set(data.part))
    assert compilations() == [1]
    pd.testing.assert_frame_equal(table, bl.fit_groups(data, workers=1, **options), check_exact=True)

    # The workers have never heard of this family.
    register_power(2)
    there, here = (bl.fit_groups(data[:24], "power", seed=3, **place) for place in ({"client": client}, {}))
    assert there.ok.all()
    assert compilations() == [2]
    pd.testing.assert_frame_equal(there, here, check_exact=True)


@pytest.mark.long
def test_the_calibration_study_gives_the_same_table_on_a_scheduler(cluster, tmp_path, monkeypatch, capsys):
    part = all_parts()["repairs"]
    one_row = replace(part, replicates=6, experiments=part.experiments[:1])
    monkeypatch.setattr(calibration, "all_parts", lambda: {"repairs": one_row})
    tables = []
    for name, value in (("scheduler", cluster[0].scheduler.address), ("workers", "1")):
        calibration.main([f"--{name}", value, "--folder", str(tmp_path / name), "--docs", str(tmp_path)])
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1] and "MTBF covered" in tables[0]
    assert any(cluster[0].run(lambda: "bayes_life.kinds.repairs.fit" in sys.modules).values())


def test_a_scheduler_that_has_gone_is_a_clear_error():
    import dask

    with scheduler() as own:
        address = own.scheduler_address
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
        pytest.raises(ConnectionError, match="No Dask scheduler"),
    ):
        list(run_tasks(abs, [1], client=address))
