"""Study files of lives."""

from bayes_life.kinds.life.study.contrast import ContrastStudy
from bayes_life.kinds.life.study.life import LifeStudy

STUDIES = {"life": LifeStudy, "contrast": ContrastStudy}
