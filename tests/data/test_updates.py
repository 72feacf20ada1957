import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined

INF = np.inf
OLD = LifeData([10, 50], [10, INF], [1, 2], cutoff=[40, INF], doubts=["Old?"])


def test_an_update_keeps_cutoffs_and_doubts():
    new = LifeData([70, 60], [70, 60], entry=50, cutoff=[INF, 90], doubts=["New?"])
    both = combined(OLD, new, [], "new")
    expected = LifeData([10, 50, 70, 60], [10, INF, 70, 60], entry=[0, 0, 0, 50], cutoff=[40, INF, INF, 90])
    assert both.same_observations(expected)
    assert both.doubts == ("Old?", "New?")


def test_the_whole_record_brings_its_own_doubts():
    assert combined(OLD, OLD.replace(doubts=["New?"]), [], "all").doubts == ("New?",)
