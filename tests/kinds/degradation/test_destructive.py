"""One reading of each specimen."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from tests.kinds.degradation.simulated import holds
from tests.shared_data import shared_file

WEEKS = np.r_[np.zeros(10), np.tile(np.repeat([2.0, 6, 12, 16], 8), 3)]
CELSIUS = np.r_[np.full(10, np.nan), np.repeat([50.0, 60, 70], 32)]
SQUARE_ROOT = {"path": "power", "priors": {"power": 0.5}, "shared": ["scale", "power"], "seed": 1}


def speed(celsius, energy):
    return np.exp(-11604.518 * energy * (1 / (celsius + 273.15) - 1 / 323.15))


def specimens(seed=0):
    loss = 0.1 * np.sqrt(WEEKS * np.nan_to_num(speed(CELSIUS, 1.2)))
    values = np.random.default_rng(seed).normal(4.5 - loss, 0.1)
    return bl.DegradationData(np.arange(len(WEEKS)) + 1, WEEKS, values, {"celsius": CELSIUS}, "weeks")


def true_life(percent, celsius):
    return ((0.8 + 0.1 * stats.norm.ppf(percent / 100)) / 0.1) ** 2 / speed(celsius, 1.2)


@pytest.fixture(scope="module")
def life():
    return bl.fit_degradation(specimens(), 3.7, formula="arrhenius(celsius)", **SQUARE_ROOT)


def test_a_specimen_s_scatter_counts_towards_its_failure(life):
    assert life.diagnostics.ok and holds(life.parameter("arrhenius(celsius)"), 1.2)
    assert all(holds(life.at(celsius=60).b_life(percent), true_life(percent, 60)) for percent in (1, 50))
    start, noise = (life.parameter(name).draws for name in ("start", "noise"))
    ratio = life.at(celsius=60).b_life(10).draws / life.at(celsius=60).b_life(50).draws
    np.testing.assert_allclose(ratio, (1 + stats.norm.ppf(0.1) * noise / (start - 3.7)) ** 2, rtol=2e-3)


def test_the_temperature_for_a_life_gives_that_life(life):
    found = life.stress_for(true_life(50, 30))
    assert holds(found, 30)
    assert life.at(celsius=found.draws[0]).b_life(50).draws[0] == pytest.approx(true_life(50, 30), rel=1e-3)
    assert (
        "The median life is 500 weeks at celsius = " in life.reporter(target_life=500).brief().conclusions[-1]
    )


def test_the_report_gives_the_activation_energy(life):
    said = [
        text for text in life.reporter().brief().conclusions if text.startswith("The activation energy is")
    ]
    assert float(said[0].split()[4]) == pytest.approx(1.2, abs=0.15)


def test_destroyed_specimens_have_no_life_left(life):
    with pytest.raises(ValueError, match="destroyed"):
        life.remaining_life()


def test_later_specimens_are_new_ones_though_their_numbers_repeat(life, tmp_path):
    later = bl.load(life.update(specimens(1)).save(tmp_path / "bonds.nc"))
    assert later.model.is_destructive and later.data.n_units == 2 * len(WEEKS)


@pytest.mark.long
def test_the_default_path_holds_the_truth():
    life = bl.fit_degradation(specimens(), 3.7, formula="arrhenius(celsius)", seed=1)
    assert life.diagnostics.ok and holds(life.at(celsius=30).b_life(10), true_life(10, 30))


def test_adhesive_bond_b():
    file = shared_file("published/adhesive_bond_b.csv")
    bonds = bl.read_degradation(file, time="weeks", value="newtons", destructive=True, quiet=True)
    logged = bl.DegradationData(bonds.labels, bonds.time, np.log(bonds.value), bonds.covariates)
    life = bl.fit_degradation(logged, np.log(40), formula="arrhenius(celsius)", **SQUARE_ROOT)
    # The published energy is of a rate on the root of time, so it is half of that on life.
    found = [life.parameter(name).median for name in ("start", "arrhenius(celsius)", "noise")]
    assert found == pytest.approx([4.4713, 2 * 0.6364, 0.158], rel=0.04)
    assert life.at(celsius=50).b_life(50).median == pytest.approx(
        ((4.4713 - np.log(40)) / 0.102482) ** 2, rel=0.04
    )
