"""The kernel against the plain PyMC model, whose density PyMC itself works out."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pytensor.compile.mode import Mode

import bayes_life as bl
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem
from bayes_life.model.pymc_model import build_model
from tests.model.every_kind import MIXED as DATA

RATE = bl.between(0.001, 0.05)
MODELS = [
    bl.LifeModel("weibull"),
    bl.LifeModel("gnle"),
    bl.LifeModel("weibull", {"scale": bl.between(20, 200), "shape": bl.Prior("Gamma", alpha=3, beta=2)}),
    bl.LifeModel(
        "weibull",
        {"mttf": bl.Prior("Uniform", lower=10, upper=500), "shape": bl.Prior("Normal", mu=2, sigma=1)},
    ),
    bl.LifeModel("gled", {"alpha": RATE, "beta": bl.between(1e-5, 1e-3), "theta": bl.between(0.5, 2)}),
    bl.LifeModel("modified_weibull", {"a": RATE}),
    bl.LifeModel("modified_weibull", {"a": 0, "b": RATE}),
    bl.LifeModel("lindley", formula="kv"),
    bl.LifeModel(
        "weibull", {"scale": bl.between(20, 200), "log(kv)": bl.between(-1, 1)}, "log(kv) + (1|lot)"
    ),
]


def kernel_density(target, position):
    """Return the kernel's density with respect to the working values of the quantities that carry priors."""

    def working(at):
        point, size = target.point(at), target.n_variables
        return np.array(
            [*(point.variables[variable.name] for variable in target.parameterisation.free), *at[size:]],
            dtype=float,
        )

    steps = 1e-6 * np.eye(target.dimension)
    jacobian = np.array([(working(position + step) - working(position - step)) / 2e-6 for step in steps])
    return target(position).logp - np.linalg.slogdet(jacobian)[1], working(position)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_kernel_has_the_density_of_the_built_model(model):
    problem = Problem.of(model, DATA)
    built, target = build_model(problem), Target(problem.parameterisation, problem.rows)
    plain = pm.model.transform.conditioning.remove_value_transforms(built)
    logp = pytensor.function(plain.value_vars, plain.logp(), mode=Mode(linker="py", optimizer=None))
    rng = np.random.default_rng(0)
    for variant in (target, target.changed(anchored=0)):
        starts, differences = problem.parameterisation.starts(rng, 40, variant.constants), []
        starts = np.column_stack([starts, rng.normal(size=(80, target.dimension - target.n_variables))])
        for position in starts[np.argsort(-variant(starts).logp)[:5]]:
            ours, working = kernel_density(variant, position)
            point = {
                s.name: s.quantity.natural(w)
                for s, w in zip(problem.parameterisation.free, working, strict=False)
            }
            ours -= sum(
                w
                for s, w in zip(problem.parameterisation.free, working, strict=False)
                if s.quantity.is_logged
            )
            point.update(
                {
                    f"{group}_standard": working[target.n_variables :]
                    for group in problem.parameterisation.groups
                }
            )
            with np.errstate(all="ignore"):
                differences.append(logp(**point) - ours)
        assert np.ptp(differences) < 1e-5
