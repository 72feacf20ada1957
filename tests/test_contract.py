"""What every result, fit and comparison has, whatever its kind.

Each kind's `tests/kinds/<kind>/example.py` gives `RESULTS`, cached functions that each make one result,
and `later()`, further data for any of them.
"""

import pickle
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import bayes_life as bl
from bayes_life.messages import Message
from bayes_life.registry import KINDS
from bayes_life.results.check import Check
from bayes_life.results.result import FitResult, Result

EXAMPLES = {kind: import_module(f"tests.kinds.{kind}.example") for kind in KINDS}
MAKERS = {f"{kind} {name}": make for kind, own in EXAMPLES.items() for name, make in own.RESULTS.items()}
COMPARISONS = [name for name in MAKERS if name.endswith("comparison")]
FITS = [name for name in MAKERS if name not in COMPARISONS and not name.startswith("systems")]
ENDS = ["median", "lower", "upper"]


def over(names, fixture):
    return pytest.fixture(params=names, name=fixture)(lambda request: MAKERS[request.param]())


_result, _fit, _ranking = over(list(MAKERS), "result"), over(FITS, "fit"), over(COMPARISONS, "ranking")


def assert_same(one, other):
    assert type(one) is type(other) and one.notes == other.notes and one.seed == other.seed
    pd.testing.assert_frame_equal(one.summary(), other.summary())
    if isinstance(one, FitResult):
        pd.testing.assert_frame_equal(one.priors, other.priors)
        assert one.loo().elpd == pytest.approx(other.loo().elpd)
    else:
        pd.testing.assert_frame_equal(one.table, other.table)


def test_the_summary_has_a_median_within_each_interval(result):
    table = result.summary()
    assert isinstance(result, Result) and result.kind in KINDS and len(table)
    assert (table["lower"] <= table["median"]).all() and (table["median"] <= table["upper"]).all()
    assert (result.summary(0.5)["lower"] >= table["lower"]).all()


def test_the_check_passes_data_simulated_from_the_model(result):
    check = result.check()
    assert isinstance(check, Check) and check.ok and check.verdict in repr(check)
    assert check.table["p_value"].dropna().between(0, 1).all()


def test_messages_are_data(result):
    said = result.messages if isinstance(result, bl.Comparison) else result.diagnostics.messages
    for message in (*result.notes, *said, *result.check().messages, *result.reporter().brief().cautions):
        assert isinstance(message, Message) and message.text == message and message.code.isidentifier()


def test_it_prints_and_displays(result):
    assert f"Seed {result.seed}" in " ".join(repr(result).split()) and "<table" in result._repr_html_()


def test_it_is_saved_whole(result, tmp_path):
    assert_same(bl.load(result.save(tmp_path / "result.nc")), result)


def test_it_is_pickled_whole(result):
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_it_is_exported(result, tmp_path):
    table = pd.read_csv(bl.export(result, tmp_path / "result.csv"))
    assert len(table) and np.isfinite(table.select_dtypes("number").iloc[0]).any()
    assert bl.export(result, tmp_path / "result.md").read_text(encoding="utf-8").startswith("| ")


def test_it_has_a_report(result, tmp_path):
    page = result.report(tmp_path / "result.html", title="A <b> study").read_text(encoding="utf-8")
    assert "A &lt;b&gt; study" in page and "<svg" in page and "Seed" in page


@pytest.mark.long
@pytest.mark.parametrize(("suffix", "start"), [(".pdf", b"%PDF"), (".docx", b"PK")])
def test_it_has_a_report_to_file(result, tmp_path, suffix, start):
    assert result.report(tmp_path / f"result{suffix}").read_bytes().startswith(start)


def test_a_report_refuses_a_question_that_its_kind_lacks(result, tmp_path):
    with pytest.raises((ValueError, TypeError), match="colour"):
        result.report(tmp_path / "result.html", colour="red")


def test_it_is_updated(result):
    later = result.update(EXAMPLES[result.kind].later())
    assert type(later) is type(result) and later.seed == result.seed
    assert later.data.describe() != result.data.describe()
    assert not later.summary()[ENDS].equals(result.summary()[ENDS])


def test_an_update_refuses_other_kinds_of_data(result):
    with pytest.raises(TypeError):
        result.update([1.0, 2.0])


def test_a_fit_has_its_model_priors_and_diagnostics(fit):
    assert isinstance(fit, FitResult) and fit.model is not None and fit.seed == 1
    assert {"prior", "lower", "upper", "source"} <= set(fit.priors.columns)
    found = fit.diagnostics
    assert found.ok and found.r_hat < 1.01 and found.ess_bulk > 400 and len(found.sensitivity)


def test_a_fit_has_scores_that_agree(fit):
    loo, waic = fit.loo(), fit.waic()
    assert loo.pointwise.shape == waic.pointwise.shape and loo.p > 0
    assert waic.elpd == pytest.approx(loo.elpd, abs=loo.se)


def test_a_fit_is_arviz_data(fit):
    assert fit.idata.posterior.sizes["chain"] == fit.settings.chains
    assert "diverging" in fit.idata.sample_stats


def test_a_comparison_ranks_and_averages(ranking):
    table = ranking.table
    assert type(ranking) is bl.Comparison and list(table.index) == list(ranking.fits)
    assert ranking.best is ranking.fits[table.index[0]] and table["weight"].sum() == pytest.approx(1)
    np.testing.assert_allclose(table["elpd_diff"], table["elpd_loo"].max() - table["elpd_loo"], atol=1e-6)
    assert len(ranking.averaged.summary())


def test_fits_that_exist_are_compared(ranking):
    pd.testing.assert_frame_equal(bl.compare(ranking.fits).table, ranking.table)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_its_model_is_a_plain_pymc_model(fit):
    import pymc as pm

    built = fit.model.build(fit.data)
    drawing = pm.model_to_graphviz(built).source
    assert built.observed_RVs and all(variable.name in drawing for variable in built.observed_RVs)
