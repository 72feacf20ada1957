"""A kind needs only to declare its roles, and the resolver does the rest."""

from dataclasses import dataclass

import pytest

from bayes_life.data.errors import DataError
from bayes_life.reading.options import FileOptions, role
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.sources import load_table
from tests.fixtures.files import lines


@dataclass(frozen=True, kw_only=True)
class ShotOptions(FileOptions):
    fired: str | None = role("Column with the number fired.")
    duds: str | None = role("Column with the number that failed.")
    age: str | None = role("Column of ages.")


class Shots(Sheet[ShotOptions]):
    names = {"fired": "fired|shots"}  # noqa: RUF012
    aliases = {"at risk": "fired", "failed": "duds", "failures": "duds", "time": "age"}  # noqa: RUF012


@pytest.fixture
def shots(text_file):
    def read(text, **stated):
        options = ShotOptions(**stated)
        sheet = Shots(load_table(text_file(lines(text)), options), options)
        fired, duds = (sheet.counts(sheet.need(key, sheet.filled(key))) for key in ("fired", "duds"))
        sheet.numbers(sheet.need("age", sheet.filled("age")))
        sheet.flag(duds > fired, sheet.roles.duds, "more failed than were fired.")
        sheet.refuse()
        return fired.tolist(), duds.tolist(), sheet.unit(), list(sheet.covariates(())), sheet.account()

    return read


def test_names_and_options_fill_the_roles(shots):
    *found, notes = shots("Lot;Age (years);Shots;Failed / a;5;1.200;3 / b;10;40;2")
    assert found == [[1200, 40], [3, 2], "years", ["Lot"]]
    assert notes == [
        "Took fired from 'Shots'; duds from 'Failed'; age from 'Age (years)'.",
        "Covariates: Lot.",
    ]
    assert shots("Days,a,b / 5,9,1 / 8,7,2", fired="a", duds=3)[:3] == ([9, 7], [1, 2], "days")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Age,Shots,Tested,Failed / 5,9,9,1", {}, "'Shots' and 'Tested'.*--fired"),
        ("Age,Shots,Failed / 5,9,1", {"covariates": "Failed"}, "--duds"),
        ("Age,Shots,Failed / 5,9,1", {"duds": "Shots", "fired": "Shots"}, "two options"),
        ("Age,Shots,Failed / 5,9.5,1 / 6,2,3", {}, "(?s)row 2.*whole number.*row 3.*more failed"),
    ],
)
def test_what_is_unclear_is_asked(shots, text, options, message):
    with pytest.raises(DataError, match=message):
        shots(text, **options)
