import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from bayes_life import executor
from bayes_life.executor import run_tasks


def test_little_work_stays_in_this_process():
    for workers in (None, 1):
        found = list(run_tasks(lambda x: (x * x, os.getpid()), range(5), workers=workers))
        assert found == [(x, (x * x, os.getpid())) for x in range(5)]


@pytest.mark.parametrize(("cores", "processes"), [(1, 0), (2, 2)])
def test_much_work_moves_to_the_cores_that_are_allowed(cores, processes, monkeypatch):
    monkeypatch.setattr(executor.loky, "cpu_count", lambda: cores)
    found = dict(run_tasks(lambda x: (x, os.getpid()), range(60)))
    assert {index: x for index, (x, _) in found.items()} == {x: x for x in range(60)}
    assert len({pid for _, pid in found.values()} - {os.getpid()}) == processes


def test_few_tasks_are_taken_ahead_and_the_function_is_unpacked_once():
    taken, seen, counts = [], [], {}

    def tasks():
        for number in range(200):
            taken.append(number)
            yield number

    for done, (_, (pid, count)) in enumerate(
        run_tasks(lambda x: seen.append(x) or (os.getpid(), len(seen)), tasks(), workers=2), 1
    ):
        assert len(taken) - done <= 2
        counts[pid] = count
    assert sum(counts.values()) == 200
    assert not any(map(psutil.pid_exists, counts))


def test_a_dead_worker_loses_nothing_and_a_deadly_task_only_itself(tmp_path):
    def work(x):
        if x == 4 or (x == 1 and not (tmp_path / "died").exists()):
            (tmp_path / "died").touch()
            os._exit(1)
        return -x

    found = list(run_tasks(work, range(7), workers=2, if_lost=lambda task, why: (task, "died" in why)))
    assert sorted(found) == [(x, (4, True) if x == 4 else -x) for x in range(7)]
    with pytest.raises(RuntimeError, match="died"):
        list(run_tasks(work, [0, 4], workers=2))


def test_an_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda x: 1 / x, range(3), workers=2))


SCRIPT = """
import os, time
from bayes_life.executor import run_tasks

def work(x):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

list(run_tasks(work, range(9), workers=2))
"""


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")
@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_the_workers_of_an_unguarded_script_end_with_it(how, tmp_path):
    # A shell's background job starts with interrupts ignored.
    listening = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "script.py").write_text(listening + SCRIPT)
    command = [sys.executable, "-u", tmp_path / "script.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as script:
        try:
            workers = [psutil.Process(int(script.stdout.readline())) for _ in range(2)]
            os.killpg(script.pid, signal.SIGINT) if how == "interrupt" else script.kill()
            _, errors = script.communicate(timeout=120)
            for _ in range(600):
                if all(map(has_ended, workers)):
                    break
                time.sleep(0.1)
            assert all(map(has_ended, workers))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)
    assert errors.count("KeyboardInterrupt") == (how == "interrupt")


@pytest.mark.parametrize(
    "place",
    [{"workers": 0}, {"workers": 1.5}, {"workers": True}, {"client": 3}, {"client": "x", "workers": 2}],
)
def test_a_place_that_is_none_is_refused_at_once(place):
    with pytest.raises(ValueError, match=r"workers|client"):
        run_tasks(abs, [1], **place)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"\[dask\]"):
        run_tasks(abs, [1], client="tcp://127.0.0.1:1")
