"""Rates that differ by lot."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from tests.kinds.degradation.simulated import AGES, LOTS, STRAIGHT, by_lot, holds, readings

IN_THE_MIDDLE_LOT = 10 / stats.norm(0.004, 0.0002).ppf(0.9)


def test_each_lot_has_its_own_life():
    life = by_lot()
    assert life.diagnostics.ok and life.check().ok and holds(life.parameter("lot_sd"), LOTS.std(ddof=1))
    for label, effect in zip("ABCDE", LOTS, strict=True):
        assert holds(life.parameter(f"lot[{label}]"), effect)
        assert holds(life.at(lot=label).b_life(10), IN_THE_MIDDLE_LOT * np.exp(effect))
    assert holds(life.acceleration_factor({"lot": "E"}, {"lot": "A"}), np.exp(0.6))


@pytest.mark.long
def test_a_new_lot_is_less_certain_and_all_lots_together_fail_sooner():
    life = by_lot()
    new, known = life.b_life(10), life.at(lot="C").b_life(10)
    assert new.lower < 0.8 * known.lower and new.upper > 1.2 * known.upper
    spread = np.hypot(LOTS.std(ddof=1), 0.05)
    assert holds(life.across_groups().b_life(10), 2500 * np.exp(stats.norm.ppf(0.1) * spread))
    assert life.across_groups().b_life(10).median < 0.85 * known.median


def test_it_is_saved_and_reported_by_lot(tmp_path):
    again = bl.load(by_lot().save(tmp_path / "lots.nc"))
    np.testing.assert_array_equal(again.at(lot="A").b_life(10).draws, by_lot().at(lot="A").b_life(10).draws)
    assert "By lot" in [section.title for section in again.reporter(requirement="B10 > 500").sections()]


def test_an_unknown_lot_is_refused():
    with pytest.raises(ValueError, match="no lot 'Z'"):
        by_lot().at(lot="Z")


@pytest.mark.parametrize(
    ("lots", "formula", "words"),
    [
        ("A" * 10, "(1|lot)", "only one lot"),
        ("ABCDEFGHIJ", "(1|lot)", "Each lot has one unit"),
        ("AB" * 5, "(1|lot) + (1|oven)", "one grouping"),
    ],
)
def test_groups_that_cannot_be_learned_are_refused(lots, formula, words):
    data = readings(STRAIGHT, covariates={"lot": np.repeat(list(lots), len(AGES))})
    with pytest.raises(ValueError, match=words):
        bl.fit_degradation(data, 10, formula=formula)
