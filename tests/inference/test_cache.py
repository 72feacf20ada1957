import os
import shutil
import stat
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import bayes_life as bl
from bayes_life.inference.kernel import cache, loading, machine

DATA = bl.LifeData.from_times([4, 6, 9], [10, 10])
MAKE_TARGET = """
import sys, bayes_life as bl
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem
problem = Problem.of(bl.LifeModel("exponential"), bl.LifeData.from_times([4, 6, 9], [10, 10]))
print(Target(problem.parameterisation, problem.rows)([0.0]).logp, "pytensor" in sys.modules)
"""


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Start with nothing cached, and list what is compiled."""
    monkeypatch.setenv("BAYES_LIFE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "_kernels", {})
    done, compile_code = [], machine.compile_code
    monkeypatch.setattr(machine, "compile_code", lambda text: done.append(text) or compile_code(text))
    return done


def draws_as_in_a_new_process():
    loading._kernels.clear()
    return bl.fit(DATA, "exponential", seed=1).parameter("rate").draws


def test_new_data_and_prior_values_are_not_compiled_again(compilations):
    bl.fit(DATA, "weibull", {"shape": bl.between(1, 3), "scale": bl.between(1, 50)}, seed=1)
    loading._kernels.clear()
    other = bl.LifeData([0, 2, 5] * 9, [3, 4, np.inf] * 9, entry=[0, 1, 0] * 9)
    bl.fit(
        other,
        "weibull",
        {"scale": bl.between(4.99, 5.01), "shape": bl.Prior("LogNormal", mu=0, sigma=3)},
        seed=1,
    )
    assert len(compilations) == 1


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-40], lambda b: b[:99] + b"\xff\x00" + b[101:]]
)
def test_a_damaged_kernel_is_rebuilt(compilations, damage):
    before = draws_as_in_a_new_process()
    (path,) = cache.directory().iterdir()
    path.write_bytes(damage(path.read_bytes()))
    np.testing.assert_array_equal(draws_as_in_a_new_process(), before)
    draws_as_in_a_new_process()
    assert len(compilations) == 2


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_the_cache_is_private_and_unused_if_others_can_write_to_it(compilations):
    draws_as_in_a_new_process()
    assert stat.S_IMODE(cache.directory().stat().st_mode) == 0o700
    cache.directory().chmod(0o777)
    draws_as_in_a_new_process()
    assert len(compilations) == 2


def test_a_cache_that_cannot_be_written_only_costs_time(compilations, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BAYES_LIFE_CACHE", str(tmp_path / "file" / "cache"))
    np.testing.assert_array_equal(draws_as_in_a_new_process(), draws_as_in_a_new_process())
    assert len(compilations) == 2


def test_two_processes_at_once_and_a_third_without_pytensor(compilations):
    def start():
        return subprocess.Popen([sys.executable, "-c", MAKE_TARGET], stdout=subprocess.PIPE, text=True)

    together = [process.communicate()[0].split() for process in (start(), start())]
    later = start().communicate()[0].split()
    assert together[0][0] == together[1][0] == later[0]
    assert later[1] == "False"
    assert len(list(cache.directory().iterdir())) == 1


def test_the_key_covers_the_folders_of_a_kernels_own_formulas():
    from bayes_life.kinds.modes.likelihood import added
    from bayes_life.kinds.repairs.likelihood import with_repair_effect

    keys = [
        cache.source_key(each) for each in ([], [added], [with_repair_effect], [added, with_repair_effect])
    ]
    assert len(set(keys)) == 4
    assert cache.source_key([partial(added, None), shutil.copy]) == keys[1]


def test_a_family_registered_again_gets_new_code(compilations):
    import pytensor.tensor as pt

    def median_rate(power):
        bl.register_family(
            "changing",
            {"rate": "rate"},
            log_hazard=lambda t, rate: pt.log(power * rate) + 0 * t,
            cumulative_hazard=lambda t, rate: power * rate * t,
        )
        return bl.fit(DATA, "changing", seed=1).parameter("rate").median

    assert median_rate(1.0) / median_rate(4.0) == pytest.approx(4, rel=0.1)


@pytest.mark.long
def test_a_first_fit_with_no_home_to_write_to(tmp_path):
    (tmp_path / "file").touch()
    unset = ("BAYES_LIFE_CACHE", "XDG_CACHE_HOME", "PYTENSOR_FLAGS")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    script = (
        "import bayes_life as bl; print(bl.fit(bl.datasets.load('pacemakers'), 'exponential').diagnostics.ok)"
    )
    home = {"HOME": str(tmp_path / "file" / "home")}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment | home, capture_output=True, text=True
    )
    assert done.stdout == "True\n", done.stderr


def test_a_warm_fit_loads_no_heavy_library_and_leaves_nutpie_whole():
    bl.fit(bl.LifeData.from_times([4, 6, 9]), "exponential", seed=1)
    script = """
import sys, bayes_life as bl
fit = bl.fit(bl.LifeData.from_times([4, 6, 9]), "exponential")
fit.mttf().median, fit.diagnostics.ok
heavy = "arviz arviz_stats matplotlib numba nutpie pymc pytensor scipy.optimize scipy.stats xarray"
print([name for name in heavy.split() if name in sys.modules])
from bayes_life.inference import nuts
import nutpie
print(nutpie.sample.__globals__["arviz"] is sys.modules["arviz"])
print(nutpie._lib.PySampler is nuts._sampler_library().PySampler)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[]", "True", "True"], done.stderr
