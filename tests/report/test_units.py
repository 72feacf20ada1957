import numpy as np
import pytest
from matplotlib.figure import Figure

import bayes_life as bl
from bayes_life.commands.options import ages
from bayes_life.data.units import in_unit
from bayes_life.kinds.life.report.figure import of_requirements
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from tests import examples as results

YEAR = 365.25 * 24
#: A thousand hazards, evenly from 0.5 to 999.5 FIT.
RATES = (np.arange(1000) + 0.5) * 1e-9


def life(unit, hours=1):
    return LifeDraws([bl.distribution("exponential", rate=RATES * hours)], "exponential", unit)


@pytest.mark.parametrize(
    ("text", "unit", "arguments", "limit"),
    [
        ("B1 > 5 years", "h", (1,), 5 * YEAR),
        ("B1 > 5 years at 2000 h per year", "h", (1,), 10_000),
        ("B1 > 4,000 hours at 8 h a day", "days", (1,), 500),
        ("B10 > 18 months at 15,000 km/year", "km", (10,), 22_500),
        ("B10 > 1000 miles", "km", (10,), 1609.344),
        ("MTTF > 2 million cycles", "kcycles", (), 2000),
        ("MTTF > 500 Hours", "hrs", (), 500),
        ("MTTF > 500 shots", "Shots", (), 500),
        ("R(2 years) > 99%", "months", (24,), 0.99),
        ("F(8760) < 500 ppm", "h", (8760,), 5e-4),
        ("F(8760) < 500 ppm", None, (8760,), 5e-4),
        ("hazard(87600) < 100 FIT", "h", (87600,), 1e-7),
        ("hazard(10 years) < 100 FIT", "days", (3652.5,), 24e-7),
        ("hazard(10) < 0.2% per 1,000 h", "min", (10,), 2e-6 / 60),
        ("hazard(1 year) < 1 %/year at 1000 cycles per year", "cycles", (1000,), 1e-5),
    ],
)
def test_a_requirement_is_put_in_the_unit_of_the_data(text, unit, arguments, limit):
    found = Requirement.parse(text).in_unit(unit)
    assert (*found.arguments, found.limit) == pytest.approx((*arguments, limit), rel=1e-12)
    assert found.in_unit(unit) is found and found.text == text


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("B1 > 5 years", "km", "needs a duty cycle, such as '500 km per years?'"),
        ("hazard(5) < 100 FIT", "cycles", "needs a duty cycle"),
        ("B1 > 5 years at 9 cycles per day", "km", "needs a duty cycle"),
        ("B1 > 5 years", None, "no unit"),
        ("B1 > 500 h at 2000 h per year", "h", "needs no duty cycle"),
        ("B1 > 5 years at 30 h per day", "h", "more than all the time"),
        ("hazard(5 years) < 1e-5", "h", "needs its unit"),
        ("hazard(5) < 100 h", "h", "is a rate"),
        ("B1 > 100 FIT", "h", "cannot be in FIT"),
        ("F(5) < 100 FIT", "h", "is a probability"),
    ],
)
def test_a_conversion_that_would_be_a_guess_is_refused(text, unit, message):
    with pytest.raises(ValueError, match=message):
        Requirement.parse(text).in_unit(unit)


@pytest.mark.parametrize(("unit", "hours"), [("h", 1), ("days", 24), ("years", YEAR)])
def test_answers_do_not_depend_on_the_unit_of_the_data(unit, hours):
    own = life(unit, hours)
    assert own.probability("hazard(10 years) < 100 FIT") == 0.1
    assert own.probability("B1 > 5 years") == np.mean(-np.log(0.99) / (5 * YEAR) > RATES)
    assert own.probability("F(8760 h) < 500 ppm") == np.mean(-np.expm1(-8760 * RATES) < 5e-4)
    assert own.reliability(["5 years"]).median == pytest.approx([np.exp(-5 * YEAR * 500e-9)])
    assert own.hazard(1).to("FIT").median == pytest.approx(500)
    assert own.hazard(1).to("% per 1,000 h").median == pytest.approx(0.05)
    assert own.mttf().to("years").median == pytest.approx(2e6 / YEAR, rel=1e-5)
    assert own.cdf(1 / hours).to("ppm").median == pytest.approx(0.5, rel=1e-5)


def test_a_limit_is_never_set_against_an_estimate_in_another_unit():
    with pytest.raises(ValueError, match="data are in h"):
        Requirement.parse("B1 > 5 years").estimate(life("h"))
    with pytest.raises(ValueError, match="cannot be put in FIT"):
        life("h").mttf().to("FIT")


def test_ages_take_units():
    stated = ages(["1e3, 2 days,0.5 years at 1000 h per year", "7 8"])
    assert in_unit(stated, "h") == pytest.approx([1000, 48, 500, 7, 8])
    for text in ("1,000 h", "1,000"):
        with pytest.raises(ValueError, match="takes"):
            ages([text])


@pytest.mark.parametrize(
    ("text", "age", "height"),
    [
        ("B0.01 > 2", 2, np.log(-np.log(0.9999))),
        ("R(50 years) > 0.001", 50 * YEAR, np.log(-np.log(0.001))),
        ("hazard(87600) < 100 FIT", 87600, 1e-7),
        ("MTTF > 1e7", 1e7, None),
    ],
)
def test_a_far_requirement_is_marked_within_the_axes(text, age, height):
    (draw,) = of_requirements(results.plain(), [Requirement.parse(text).in_unit("h")], 0.95).panels
    ax = draw(Figure().add_subplot())
    (mark,) = (line for line in ax.lines if line.get_label() == f"Requirement: {text}")
    assert mark.get_xdata()[0] == pytest.approx(age) and ax.get_xlim()[0] < age < ax.get_xlim()[1]
    if height is not None:
        assert mark.get_ydata()[0] == pytest.approx(height) and ax.get_ylim()[0] < height < ax.get_ylim()[1]
