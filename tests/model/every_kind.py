"""A model and made-up data for each kind of row and of model."""

import numpy as np

import bayes_life as bl

INF = np.inf
MIXED = bl.LifeData(
    [30, 50, 70, 0, 20, 90, 90, 40, 55],
    [30, 50, 70, 40, 60, INF, INF, 80, 55],
    count=[1, 2, 1, 1, 1, 3, 1, 1, 1],
    entry=[0, 0, 10, 0, 0, 0, 20, 40, 0],
    covariates={"kv": [1, 2, 3, 1, 2, 3, 1, 2, 3], "lot": list("aabbccabc")},
)
STOPPED = bl.LifeData.from_times([10, 20, 30, 45, 50, 66, 70, 81], [90] * 4)
RETURNS = bl.LifeData(
    [30, 50, 70, 20, 45, 10],
    [30, 50, 70, 40, 45, 10],
    cutoff=[80, 80, 100, 90, 60, 50],
    entry=[0, 0, 10, 0, 0, 0],
)
UNFAILED_LOT = bl.LifeData(
    [30, 50, 70, 20, 90], [30, 50, 70, 20, INF], count=[1, 1, 1, 1, 8], covariates={"lot": list("aaaab")}
)
STEPS = {"start": [0, 35], "temp_c": [20, 80]}
KINDS = {
    "groups": (bl.LifeModel("weibull", formula="kv + (1|lot)"), MIXED),
    "cutoff": (bl.LifeModel("weibull"), RETURNS),
    "profile": (bl.LifeModel("weibull", formula="temp_c", profile=STEPS), STOPPED),
    "shape_formula": (bl.LifeModel("weibull", shape_formula="kv"), MIXED),
    "fraction_formula": (bl.LifeModel("cure(weibull)", fraction_formula="kv"), MIXED),
    "unfailed_level": (bl.LifeModel("weibull", formula="lot"), UNFAILED_LOT),
    "no_failures": (bl.LifeModel("weibull", {"shape": 2}), bl.LifeData.from_times([], [100] * 20)),
    "log_uniform": (bl.LifeModel("weibull", {"B10": bl.Prior("LogUniform", lower=1, upper=500)}), STOPPED),
    "threshold": (bl.LifeModel("threshold(weibull)"), STOPPED),
    "lognormal": (bl.LifeModel("lognormal"), MIXED),
    "mixture": (bl.LifeModel("mixture(weibull, weibull)"), STOPPED),
    "flexible": (bl.LifeModel("flexible"), STOPPED),
}
