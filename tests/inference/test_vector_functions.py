"""Formulas compiled for blocks of rows, against SciPy and mpmath."""

import ctypes

import mpmath
import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.raise_op import Assert
from scipy import special

from bayes_life.inference.kernel import machine
from bayes_life.inference.kernel.code import LANES, WIDE, Code
from bayes_life.inference.kernel.emit import Emitter
from bayes_life.inference.kernel.tape import Tape, derivatives
from bayes_life.inference.kernel.translate import translate


def compiled(formula, *columns):
    """Return a formula's value at each row, then its derivative in each argument."""
    tape, code, names = Tape(), Code(set()), "abcd"[: len(columns)]
    (value,) = translate(tape, [formula(*map(pt.dscalar, names))])
    outputs = [value, *(derivatives([value], tape.input(name))[0] for name in names)]
    size = len(columns[0])
    table = np.array([np.resize(column, size + -size % LANES) for column in (columns[0], *columns)], float)
    with code.loop(table.shape[1] // LANES) as block:
        row, emitter = code.at("%table", code.let(f"mul i64 {block}, {LANES}")), Emitter(code, Emitter(code))
        places = range(0, table.size, table.shape[1])
        emitter.bind(
            {tape.input(n): code.load(row, at, LANES) for n, at in zip(names, places[1:], strict=True)}
        )
        for register, place in zip(emitter.emit(outputs), places, strict=True):
            code.store(register, row, place, LANES)
    code.do("ret void")
    function = code.function(f"void @f(ptr %table) {WIDE}")
    loaded = machine.Loaded(machine.compile_code("\n".join([*code.declarations, function])))
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(loaded.address("f"))(table.ctypes.data)
    return table[:, :size]


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_elementary_functions_match_numpy(name):
    rng = np.random.default_rng(0)
    edges = [
        0,
        1,
        -1,
        np.inf,
        -np.inf,
        np.nan,
        5e-324,
        1e-310,
        709.7,
        709.9,
        -745,
        -746,
        1e308,
        -1e308,
        1e-17,
    ]
    x = np.concatenate(
        [edges, rng.uniform(-3, 3, 8000), rng.uniform(-760, 720, 8000), 10 ** rng.uniform(-300, 300, 8000)]
    )
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    np.testing.assert_allclose(compiled(getattr(pt, name), x)[0], expected, rtol=7e-16, atol=5e-324)


def test_the_normal_tail():
    x = np.concatenate([np.linspace(-25, 30, 2000), np.logspace(-300, 300, 2000), [0, np.inf, -30, np.nan]])
    np.testing.assert_allclose(compiled(pt.erfcx, x)[0], special.erfcx(x), rtol=1e-13)


@pytest.mark.parametrize("upper", [False, True])
def test_the_incomplete_gamma_function_and_its_slopes_in_both_tails(upper):
    shapes = np.array([0.011, 0.1, 0.7, 1, 2, 7.3, 40, 500, 2900])[:, None]
    tails = np.array([1e-80, 1e-12, 1e-3, 0.03, 0.07, 0.1, 0.3, 0.5])
    x = np.hstack([special.gammaincinv(shapes, tails), special.gammainccinv(shapes, tails)])
    a, x = np.broadcast_to(shapes, x.shape)[x > 1e-280], x[x > 1e-280]
    value, by_shape, by_x = compiled(pt.gammaincc if upper else pt.gammainc, a, x)

    def exact(shape, point):
        def tail(shape):
            return mpmath.gammainc(shape, *((0, point) if point < shape0 else (point,)), regularized=True)

        shape0, sign, step = shape, -1 if (point < shape) == upper else 1, mpmath.mpf(10) ** -12
        slope = (tail(shape + step) - tail(shape - step)) / (2 * step)
        density = mpmath.exp((shape - 1) * mpmath.log(point) - point - mpmath.loggamma(shape))
        return (sign < 0) + sign * tail(shape), sign * slope, -density if upper else density

    with mpmath.workdps(40):
        expected = np.array([exact(*map(mpmath.mpf, pair)) for pair in zip(a, x, strict=True)], float).T
    np.testing.assert_allclose([value, by_shape, by_x], expected, rtol=1e-9)


def test_the_incomplete_gamma_function_beyond_the_vector_sums():
    a, x = (grid.ravel() for grid in np.meshgrid([1e-6, 2, 1e5, np.nan], [0, 1e-300, 3, 1e5, 1e300, np.inf]))
    np.testing.assert_allclose(compiled(pt.gammaincc, a, x)[0], special.gammaincc(a, x), rtol=1e-12)


@pytest.mark.parametrize("arrange", [np.sort, np.random.default_rng(0).permutation])
def test_skipping_branches_changes_no_row(arrange):
    def formula(x):
        shared = pt.exp(x)
        inner = pt.switch(pt.log(shared + 1) > 2, pt.log(x), shared / 3)
        return pt.switch(x > 0, inner, pt.switch(x < -2, pt.exp(pt.switch(x < -3, pt.log(-x), x)), shared))

    x = arrange(np.linspace(-5, 5, 200))
    cases = [np.log1p(np.exp(x)) > 2, x > 0, x < -3]
    value, slope = compiled(formula, x)
    np.testing.assert_allclose(value, np.select(cases, [np.log(abs(x)), np.exp(x) / 3, -x], np.exp(x)))
    np.testing.assert_allclose(slope, np.select(cases, [1 / x, np.exp(x) / 3, -1], np.exp(x)))


def test_a_function_with_an_underscore_in_its_name_and_a_check():
    x = np.linspace(-2, 2, 8)
    value = compiled(lambda x: Assert("positive")(pt.owens_t(x, 0.5), x > 0), x)[0]
    np.testing.assert_allclose(value, np.where(x > 0, special.owens_t(x, 0.5), np.nan))
