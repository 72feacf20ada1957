import numpy as np
import pytest
from scipy import stats

import bayes_life as bl

QUICK = {"replicates": 10, "seed": 1, "workers": 1}
BELIEF = {"B10": bl.between(250, 1200), "shape": bl.between(1.5, 3)}


def test_a_known_product_passes_as_often_as_the_chi_square_plan_says():
    # 7,000 unit-hours show an MTTF of 2,500 at 90% only with no failure: 2.30 < 2.8 < 3.89.
    plan = bl.plan_test(
        "exponential",
        {"mttf": 14_000},
        units=[5, 70],
        duration=100,
        requirement="MTTF > 2500 h",
        **QUICK | {"replicates": 150},
    )
    small, large = plan.to_frame().to_dict("records")
    assert large["expected_failures"] == pytest.approx(70 * -np.expm1(-100 / 14_000))
    assert large["chance_of_no_failure"] == pytest.approx(np.exp(-0.5))
    assert large["chance_of_showing"] == pytest.approx(np.exp(-0.5), abs=0.1)
    assert small["chance_of_showing"] == 0 and small["width"] == np.inf
    assert plan.chosen is None and "more units" in plan.conclusion and plan.unit == "h"


def test_the_width_is_that_of_the_chi_square_interval():
    plan = bl.plan_test("exponential", {"mttf": 1}, units=[10, 40], duration=1000, **QUICK)
    expected = [np.divide(*stats.chi2(2 * n).ppf([0.975, 0.025])) for n in (10, 40)]
    assert plan.to_frame()["width"].tolist() == pytest.approx(expected, rel=0.07)
    assert "40 units" in plan.conclusion
    assert list(bl.plot.life_tests(plan).lines[0].get_ydata()) == plan.to_frame()["width"].tolist()


def test_an_earlier_fit_counts_unless_the_test_is_to_stand_alone():
    fit = bl.fit(bl.LifeData.from_times(np.arange(100, 3100, 100), unit="h"), "exponential", seed=1)
    asked = {"units": 1, "duration": 10, "requirement": "MTTF > 800", **QUICK}
    together, alone = bl.plan_test(fit, **asked), bl.plan_test(fit, analysis_priors={}, **asked)
    assert together.chosen["units"] == 1 and "before any test" in together.notes[0]
    assert alone.to_frame()["chance_of_showing"].item() == 0


def test_units_are_shared_among_the_levels_of_stress():
    plan = bl.plan_test(
        "weibull",
        {"B10": 5000, "shape": 2, "log(kv)": -3},
        formula="log(kv)",
        use={"kv": 10},
        stress=[{"kv": [20, 30]}, {"kv": [20, 30], "share": [3, 1]}],
        units=20,
        duration=800,
        **QUICK,
    )
    failed = 1 - 0.9 ** ((800 * np.array([8, 27]) / 5000) ** 2)
    assert plan.to_frame()["expected_failures"].tolist() == pytest.approx(
        [failed @ [10, 10], failed @ [15, 5]]
    )


def test_no_test_rescues_a_product_that_falls_short():
    plan = bl.plan_test(
        "exponential", {"mttf": 100}, units=20, duration=500, requirement="MTTF > 900", **QUICK
    )
    assert plan.probability == 0 and "no remedy" in plan.conclusion


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"priors": {"shape": 2}}, "what you expect of life"),
        ({"units": 10**9}, "at most 100,000"),
        ({"units": range(1, 10**9)}, "at most 200"),
        ({"units": 90_000, "replicates": 4000}, "at most 50,000,000"),
        ({"replicates": 10**9}, "at most 4,000"),
        ({"duration": 0}, "positive"),
        ({"stress": {"kv": [1, 2]}}, "does not depend on 'kv'"),
        ({"use": {"kv": 1}}, "no formula"),
        ({"formula": "kv", "use": {"kv": 1}}, "at which kv the units run"),
        ({"formula": "kv", "stress": {"kv": [2, 3]}}, "at which kv life is wanted"),
        ({"formula": "kv", "stress": {"kv": [2, 3]}, "use": {"kv": 1}}, "what you expect of kv"),
        ({"formula": "kv", "stress": {"kv": [2, 3]}, "use": {"kv": 1}, "units": 1}, "gets none"),
        ({"confidence": 90}, "confidence"),
    ],
)
def test_bad_plans_are_refused(change, words):
    with pytest.raises(ValueError, match=words):
        bl.plan_test("weibull", **{"priors": BELIEF, "units": 10, "duration": 500, **QUICK, **change})
