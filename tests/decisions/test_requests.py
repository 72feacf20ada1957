import tomllib

import pytest
from pydantic import TypeAdapter, ValidationError

import bayes_life as bl
from bayes_life.kinds.life.requests import Request

STUDY = """decisions = [
    {kind = "remaining_life", within = 100},
    {kind = "forecast", periods = [100, 200], fleet = {age = [0, 50], count = [3, 4], lot = "B"}},
    {kind = "spares", horizon = 100, fleet = 20},
    {kind = "warranty", length = 300, cost = 10, fleet = [0, 10.5]},
    {kind = "replacement", cost_planned = 1, cost_failure = 9},
    {kind = "demonstration", requirement = "B10 > 300"},
    {kind = "system", n = 3, k = 2, times = [100]},
    {kind = "acceleration_factor", test = {load = 3}},
    {kind = "contrast", first = {lot = "A"}, second = {lot = "C"}, quantity = "reliability", time = 100},
]"""
parse = TypeAdapter(Request).validate_python
AT = {"load": 1.5, "lot": "B"}


@pytest.mark.parametrize("table", tomllib.loads(STUDY)["decisions"], ids=lambda table: table["kind"])
def test_every_kind_gives_a_printable_decision(stressed, table):
    found = parse(table).run(stressed, at=AT, seed=1)
    assert found.title in repr(found) and found.conclusion.endswith(".")
    assert len(found.to_frame()) and "<table" in found._repr_html_()


def test_a_request_gives_what_python_gives(stressed, wearing):
    spares = {"kind": "spares", "horizon": 100}
    assert parse(spares).run(stressed, AT, 1).conclusion == stressed.spares(100, seed=1).conclusion
    assert parse(spares).run(bl.compare([wearing]), seed=1).stock == wearing.spares(100, seed=1).stock
    own = parse(spares | {"fleet": 50, "at": {"load": 3}}).run(stressed, AT, 1)
    assert own.conclusion == stressed.at(load=3, lot="B").spares(100, fleet=50, seed=1).conclusion
    system = parse({"kind": "system", "n": 2, "structure": "series", "times": [90]}).run(wearing).to_frame()
    assert system["median"].iloc[-1] == pytest.approx(wearing.reliability(90).median ** 2)


@pytest.mark.parametrize(
    "table",
    [
        {"kind": "spare", "horizon": 1},
        {"kind": "spares", "horizon": 1, "service": 0.9},
        {"kind": "spares", "horizon": "1"},
        {"kind": "spares", "horizon": 1, "service_level": 95},
        {"kind": "demonstration", "requirement": "long life"},
        {"kind": "system", "n": 2},
        {"kind": "system", "n": 2, "k": 3},
        {"kind": "contrast", "first": {}, "second": {}, "quantity": "hazard"},
    ],
)
def test_mistakes_are_refused_before_any_fit(table):
    with pytest.raises(ValidationError):
        parse(table)
