from itertools import product

import mpmath
import numpy as np
import pytest

import bayes_life as bl
from bayes_life.decisions.life import Life

WEIBULLS = [(0.7, 300.0), (2.0, 100.0), (3.5, 150.0), (2.0, 100.0)]


def exact_cumulative_hazard(t, needed):
    H = [(t / scale) ** mpmath.mpf(shape) for shape, scale in WEIBULLS]
    tails = [0, 0]
    for works in product([0, 1], repeat=len(H)):
        chances = (mpmath.exp(-h) if w else -mpmath.expm1(-h) for w, h in zip(works, H, strict=True))
        tails[sum(works) >= needed] += mpmath.fprod(chances)
    return -mpmath.log1p(-tails[0]) if tails[0] < 0.5 else -mpmath.log(tails[1])


@pytest.mark.parametrize("needed", [1, 2, 3, 4])
def test_unlike_components_are_exact_in_both_tails(needed):
    system = bl.k_out_of_n(needed, [bl.distribution("weibull", shape=k, scale=s) for k, s in WEIBULLS])
    with mpmath.workdps(80):
        for t in map(mpmath.mpf, (1e-25, 1e-3, 40, 150, 1e3, 1e6, 1e10, 1e14, 1e60)):
            H, later = (exact_cumulative_hazard(age, needed) for age in (t, t * (1 + mpmath.mpf(10) ** -30)))
            assert system.cumulative_hazard(float(t)).median == pytest.approx(float(H), rel=1e-10, abs=0)
            assert system.hazard(float(t)).median == pytest.approx(
                float((later - H) / t * 1e30), rel=1e-9, abs=0
            )


def test_identical_components_share_a_draw(gamma_rate):
    mean = gamma_rate.mttf().draws
    np.testing.assert_allclose(bl.series(gamma_rate, n=4).mttf().draws, mean / 4, rtol=1e-7)
    np.testing.assert_allclose(bl.parallel(gamma_rate, gamma_rate).mttf().draws, 1.5 * mean, rtol=1e-7)
    np.testing.assert_allclose(bl.k_out_of_n(2, gamma_rate, n=3).mttf().draws, 5 / 6 * mean, rtol=1e-7)


def test_a_fit_keeps_its_draw_through_nesting(gamma_rate, wearing):
    known = bl.distribution("exponential", rate=0.001)
    nested = bl.series(bl.parallel(gamma_rate, known), bl.parallel(wearing, gamma_rate), gamma_rate)
    own, other = gamma_rate.reliability(300).draws, bl.series(gamma_rate, wearing).reliability(300).draws
    expected = (1 - (1 - own) * -np.expm1(-0.3)) * (1 - (1 - other / own) * (1 - own)) * own
    np.testing.assert_allclose(nested.reliability(300).draws, expected, rtol=1e-10)


def test_separate_fits_are_independent_even_with_equal_draws(gamma_rate):
    twin = Life(gamma_rate.parts, "twin", "h")
    assert bl.series(gamma_rate, twin).hazard(1).draws.var() == pytest.approx(2 * 10 / 5000**2, rel=0.07)


def test_defective_components():
    cured = bl.distribution("cure(exponential)", rate=1, fraction=0.5)
    mortal = bl.distribution("exponential", rate=2)
    assert bl.parallel(cured, mortal).cured_fraction().median == pytest.approx(0.5)
    assert bl.parallel(cured, mortal).b_life(60).median == np.inf
    assert bl.k_out_of_n(2, cured, cured, mortal).cured_fraction().median == pytest.approx(0.25)
    assert bl.series(cured, mortal).mttf().median == pytest.approx(0.5 / 2 + 0.5 / 3)


def test_a_system_of_regressions_takes_a_condition(stressed):
    one = stressed.at(load=2, lot="A").reliability(300).draws
    np.testing.assert_allclose(bl.series(stressed, n=2).at(load=2, lot="A").reliability(300).draws, one**2)


def test_bad_input_is_refused(gamma_rate):
    with pytest.raises(ValueError, match="needs 3"):
        bl.k_out_of_n(3, gamma_rate, n=2)
    with pytest.raises(TypeError, match="n="):
        bl.k_out_of_n(2, 3, gamma_rate)
    with pytest.raises(ValueError, match="components"):
        bl.series()
    with pytest.raises(ValueError, match="different units"):
        bl.series(gamma_rate, Life(gamma_rate.parts, "other", "km"))
