"""A wrong kernel is never kept, and a right one is never refused."""

import numpy as np
import pytest

import bayes_life as bl
from bayes_life.inference.kernel import cache, loading, tape, translate
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem

EXACT = bl.LifeData.from_times([4, 6, 9, 11, 15, 22])


@pytest.fixture
def nothing_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_LIFE_CACHE", str(tmp_path))
    monkeypatch.setattr(loading, "_kernels", {})


def target(family, data):
    problem = Problem.of(bl.LifeModel(family), data)
    return Target(problem.parameterisation, problem.rows)


@pytest.mark.parametrize(
    ("table", "key", "wrong", "word"),
    [
        (translate._SCALAR, "Neg", lambda x: -1.001 * x, "value"),
        (tape._SLOPES, ("exp", 0), lambda y, x: 1.02 * y, "gradient"),
        # Exact failures have no expm1, but inspections that the kernel may meet later have.
        (translate._SCALAR, "Expm1", lambda x: 0.99 * x.apply("expm1"), "value"),
    ],
)
def test_a_wrong_kernel_is_refused_and_not_cached(nothing_cached, monkeypatch, table, key, wrong, word):
    monkeypatch.setitem(table, key, wrong)
    with pytest.raises(loading.KernelError, match=f"compiled {word} differs"):
        target("exponential", EXACT)
    assert not list(cache.directory().glob("*"))


def test_a_kernel_is_in_double_precision_whatever_floatx_is(nothing_cached):
    import pytensor

    with pytensor.config.change_flags(floatX="float32"):
        single = target("weibull", EXACT)
    (path,) = cache.directory().iterdir()
    content = path.read_bytes()
    path.unlink()
    loading._kernels.clear()
    assert target("weibull", EXACT)([0.1, 0.2]).logp == single([0.1, 0.2]).logp
    assert path.read_bytes() == content


def test_a_lognormal_is_followed_where_survival_underflows():
    problem = Problem.of(bl.LifeModel("lognormal"), bl.LifeData.from_times([], [1] * 20))
    positions = np.column_stack([np.zeros(4), np.log([590, 610, 800, 1e5])])
    compiled, plain = (
        Target(problem.parameterisation, problem.rows, compiled=way)(positions) for way in (True, False)
    )
    np.testing.assert_allclose(compiled.loglik, -20 * np.exp(positions[:, 1]), rtol=1e-10)
    np.testing.assert_allclose(compiled.gradient, plain.gradient, rtol=1e-6, atol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    "family", [*bl.families.MAIN_FAMILIES, "generalised_gamma", "normal", "mixture(weibull, lognormal)"]
)
def test_the_kernel_that_any_data_get_passes_the_check(family):
    for data in (
        bl.LifeData.from_times([410, 655, 905, 980], [1000] * 6),
        bl.LifeData.from_times([], [100] * 20),
        bl.LifeData.from_times([1e-3, 5, 2e4, 7e6, 3e9, 4e9]),
        bl.LifeData.from_times([999.9, 1000, 1000.1, 1000.2, 1000.05, 1000.3]),
        bl.LifeData([0, 0], [5, 9], count=[4, 3]),
    ):
        found = target(family, data)
        found._check(found.kernel)
        assert np.isfinite(found(found.starts(np.random.default_rng(0), 20)).logp).any()
