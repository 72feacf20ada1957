import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life.fleet import analysis
from bayes_life.kinds.life.fleet.journal import Journal

LABELS = ["007", "=SUM(A1)", 'Öl, "new"\nseal']


def fitted(data, **options):
    return bl.fit_groups(data, **{"family": "exponential", "seed": 1, "workers": 1, "quiet": True, **options})


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.fixture(scope="module")
def finished(records, tmp_path_factory):
    path = tmp_path_factory.mktemp("fleet") / "results.csv"
    return fitted(records(LABELS), output=path), path.read_bytes()


@pytest.fixture
def table(finished):
    return finished[0]


@pytest.fixture
def output(finished, tmp_path):
    (tmp_path / "results.csv").write_bytes(finished[1])
    return tmp_path / "results.csv"


@pytest.fixture
def fits(monkeypatch):
    """List the seeds of the fits that are made."""
    seeds, fit_problem = [], analysis.Fit.sampled
    monkeypatch.setattr(analysis.Fit, "sampled", lambda p, s: seeds.append(s.seed) or fit_problem(p, s))
    return seeds


def test_each_row_is_its_own_groups_conjugate_posterior(records):
    data, prior = records(["A", "B"]), {"rate": bl.Prior("Gamma", alpha=2, beta=1500)}
    data.loc[data.part == "B", "hours"] *= 5
    table = fitted(data, priors=prior, times=[300], requirement="MTTF > 1000", level=0.8)
    for name, own in data.groupby("part"):
        row, failures = table.loc[name], (own.status == "F").sum()
        rate = stats.gamma(2 + failures, scale=1 / (1500 + own.hours.sum()))
        assert (row.n_units, row.n_failures, row.ok, row.error) == (12, failures, True, None)
        for end, share in {"lower": 0.1, "median": 0.5, "upper": 0.9}.items():
            assert rate.cdf(row[f"rate_{end}"]) == pytest.approx(share, abs=0.05)
            assert rate.sf(1 / row[f"mttf_{end}"]) == pytest.approx(share, abs=0.05)
            assert rate.sf(stats.expon.ppf(0.1) / row[f"B10_{end}"]) == pytest.approx(share, abs=0.05)
            assert rate.sf(stats.expon.isf(row[f"R(300)_{end}"]) / 300) == pytest.approx(share, abs=0.05)
        assert row.probability_met == pytest.approx(rate.cdf(1 / 1000), abs=0.05)


def test_a_row_depends_on_the_seed_and_the_name_alone(records, table):
    data = records(LABELS)
    shuffled = data[data.part != LABELS[0]].sample(frac=1, random_state=0)
    assert_same(fitted(shuffled), table.drop(LABELS[0]))
    assert table.seed.is_unique
    own = data[data.part == "007"]
    assert fitted(own, seed=2).B10_median["007"] != table.B10_median["007"]
    again = bl.fit(bl.read(own, quiet=True), "exponential", seed=table.seed["007"])
    assert again.b_life(10).median == table.B10_median["007"]


def test_bad_groups_become_rows(records):
    data = records(["good", "negative", "unused", None])
    data.loc[12, "hours"] = -5
    data.loc[data.part == "unused", ["hours", "status"]] = (0, "S")
    table = fitted(data)
    assert table.ok.to_dict() == {"good": True, "negative": False, "unused": False, "": False}
    assert table.B10_median.notna().tolist() == table.error.isna().tolist() == [True, False, False, False]


def test_a_fit_that_cannot_be_trusted_says_so(records):
    row = fitted(records(["A"]), draws=20, chains=2).loc["A"]
    assert not row.ok and row.error is None and "draws" in row.messages


@pytest.mark.parametrize(
    "mistake",
    [
        {"family": "weibul"},
        {"family": bl.LifeModel("weibull", formula="part")},
        {"priors": {"rate": bl.between(-2, -1)}},
        {"requirement": "B10 > 5 km"},
        {"times": [-1]},
        {"level": 95},
        {"by": []},
        {"output": "results.xlsx"},
    ],
)
def test_a_mistake_that_would_spoil_every_group_is_raised_first(mistake, records, fits):
    with pytest.raises(ValueError):
        fitted(records(["A"]), **mistake)
    assert fits == []


def test_the_file_holds_the_table_with_no_formula(table, output):
    saved = pd.read_csv(output, dtype={"part": str}, index_col="part")
    assert list(saved.index) == ["007", "'=SUM(A1)", LABELS[2]]
    assert saved.B10_lower.tolist() == pytest.approx(table.B10_lower.tolist(), rel=1e-14)


def test_an_interrupted_run_resumes(records, table, output, tmp_path, fits, monkeypatch):
    append, path = Journal.append, tmp_path / "new" / "results.csv"

    def interrupted(journal, entry):
        append(journal, entry)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", interrupted)
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                fitted(records(LABELS), output=path)
    resumed = fitted(records(LABELS), output=path, seed=None)
    assert_same(resumed, table)
    assert (resumed.attrs["seed"], fits) == (1, table.seed.tolist())
    assert path.read_bytes() == output.read_bytes()


def test_a_file_cut_anywhere_keeps_its_whole_rows(table, output):
    whole = output.read_bytes()
    kinds = {name: {"f": float, "i": int, "b": bool, "O": str}[t.kind] for name, t in table.dtypes.items()}
    journal = Journal(output, ["part"], kinds)
    ends = [place for place in range(len(whole)) if whole[place : place + 2] == b"\r\n"][1:]
    for size in range(len(whole)):
        output.write_bytes(whole[:size])
        assert list(journal.read()[0]) == [
            (name,) for name, end in zip(LABELS, ends, strict=True) if end <= size
        ]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:-70], lambda text: text.replace(b'",12,', b'",13,', 3)]
)
def test_only_a_torn_or_edited_row_is_redone(damage, records, table, output, fits):
    whole = output.read_bytes()
    output.write_bytes(damage(whole))
    assert_same(fitted(records(LABELS), output=output), table)
    assert (fits, output.read_bytes()) == ([table.seed.iloc[2]], whole)


def test_only_a_changed_group_is_redone(records, table, output, fits, capsys):
    data = records(LABELS)
    data.loc[0, "hours"] /= 2
    changed = fitted(data[::-1], output=output, quiet=False)
    assert fits == [table.seed["007"]]
    assert changed.mttf_median["007"] != table.mttf_median["007"]
    assert_same(changed.drop("007"), table.drop("007"))
    assert "changed" in capsys.readouterr().err
    assert len(pd.read_csv(output)) == 3


def test_a_run_on_part_of_the_fleet_keeps_the_rest(records, table, output, fits):
    assert list(fitted(records(LABELS)[:12], output=output).index) == ["007"]
    assert_same(fitted(records(LABELS), output=output), table)
    assert fits == []


@pytest.mark.parametrize(
    "change",
    [{"priors": {"rate": bl.between(1e-4, 1e-2)}}, {"seed": 2}, {"level": 0.9}, {"draws": 500}, {"times": 5}],
)
def test_another_analysis_does_not_touch_the_file(change, records, output):
    before = output.read_bytes()
    with pytest.raises(ValueError, match="overwrite"):
        fitted(records(LABELS), output=output, **change)
    assert output.read_bytes() == before


def test_overwriting_starts_afresh_but_never_on_the_data(records, output):
    fitted(records(["A"]), output=output, seed=2, overwrite=True)
    assert pd.read_csv(output).part.tolist() == ["A"]
    records(["A"]).to_csv(output, index=False)
    with pytest.raises(ValueError, match="holds the data"):
        fitted(output, output=output, overwrite=True)


def test_a_passing_fault_is_tried_again(records, table, tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError("no room")

    with monkeypatch.context() as patch:
        patch.setattr(analysis.Fit, "sampled", exhausted)
        assert (
            fitted(records(LABELS)[:12], output=tmp_path / "out.csv").error["007"] == "MemoryError: no room"
        )
    assert_same(fitted(records(LABELS)[:12], output=tmp_path / "out.csv"), table[:1])


def test_local_workers_give_the_same_table(records, table):
    assert_same(fitted(records(LABELS), workers=2), table)


def test_a_change_to_a_registered_family_is_noticed(records, register_power, tmp_path):
    register_power(2)
    assert fitted(records(["A"]), family="power", output=tmp_path / "out.csv").ok.all()
    register_power(3)
    with pytest.raises(ValueError, match="overwrite"):
        fitted(records(["A"]), family="power", output=tmp_path / "out.csv")
