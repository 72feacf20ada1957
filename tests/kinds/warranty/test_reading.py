"""Warranty data as people keep them. The expected rows are worked out by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from bayes_life.data.errors import DataError
from bayes_life.kinds.life.reading.reader import read
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.reading.reader import read_warranty
from tests.fixtures.files import lines, rows

INF = np.inf
THREE_LOTS = [(0, 1, 6), (1, 2, 8), (1, INF, 239), (2, 3, 5), (2, INF, 253), (3, INF, 189)]


def by_calendar(a, b, c, d, head="Shipped in,Quantity", gap=""):
    return f"{head},{b},{c},{d} / {a},200,2,4,5 / {b},260,{gap},3,4 / {c},240,{gap},{gap},1"


def by_age(head, lots=("2025-01,", "2025-02,", "2025-03,"), gap=""):
    return f"{head} / {lots[0]}200,2,4,5 / {lots[1]}260,3,4,{gap} / {lots[2]}240,1,{gap},{gap}"


MONTHS = ("2025-01", "2025-02", "2025-03", "2025-04")
CHARTS = [
    *(
        by_calendar(*names.split(","))
        for names in (
            "Jan 2025,Feb 2025,Mar 2025,Apr 2025",
            "Nov-24,Dec-24,Jan-25,Feb-25",
            "November,December,January,February",
            "Okt 2024,Nov 2024,Dez 2024,Jan 2025",
            "janv. 2025,févr. 2025,mars 2025,avr. 2025",
            "2025-01-01,2025-02-01,2025-03-01,2025-04-01",
            "2025-01-31,2025-02-28,2025-03-31,2025-04-30",
            "01/01/2025,01/02/2025,01/03/2025,01/04/2025",
            "1/1/2025,2/1/2025,3/1/2025,4/1/2025",
            "01/2025,02/2025,03/2025,04/2025",
            "202411,202412,202501,202502",
            "2024 Q3,2024 Q4,2025 Q1,2025 Q2",
            "2024-W51,2024-W52,2025-W01,2025-W02",
            "2025-01-06,2025-01-13,2025-01-20,2025-01-27",
            "2021,2022,2023,2024",
            "Month 1,Month 2,Month 3,Month 4",
        )
    ),
    *(by_calendar(*MONTHS, head=head) for head in ("Monat,Stückzahl", "col1,col2", ",Sold", "Mes,Ventas")),
    *(by_calendar(*MONTHS, gap=gap) for gap in ("0", "-", "*")),
    "Returns by month / , / " + by_calendar(*MONTHS) + " / Total,700,2,7,10",
    by_calendar(*MONTHS) + " / 2025-04,300,,, / 2025-05,350,,,",
    "Lot,Units,Feb-25,Mar-25,Apr-25,Total,Rate / Jan-25,200,2,4,5,11,5.5% / Feb-25,260,,3,4,7,2.7% / "
    "Mar-25,240,,,1,1,0.4%",
    "Qty,Month,Apr-25,Mar-25,Feb-25 / 240,Mar-25,1,, / 260,Feb-25,4,3, / 200,Jan-25,5,4,2",
    "Month,Qty,Mar,Feb,Apr / Mar,240,,,1 / Feb,260,3,,4 / Jan,200,4,2,5",
    "Month,Shipped,Feb-25,Mar-25,Apr-25,May-25 / Jan-25,200,2,4,5, / Feb-25,260,,3,4, / Mar-25,240,,,1,",
    "Month,Shipped,Jan,Feb,Mar / Jan,200,2,4,5 / Feb,260,,3,4 / Mar,240,,,1",
    "Ship,Month1,Month2,Month3 / 200,2,4,5 / 260,,3,4 / 240,,,1",
    "Month,Sold,Returns Feb 25,Returns Mar 25,Returns Apr 25 / Jan 25,200,2,4,5 / Feb 25,260,,3,4 / "
    "Mar 25,240,,,1",
    "Month,Jan-25,Feb-25,Mar-25 / Shipped,200,260,240 / Feb-25,2,, / Mar-25,4,3, / Apr-25,5,4,1",
    "Cumulative returns / Month,Shipped,1,2,3 / 2025-01,200,2,6,11 / 2025-02,260,3,7, / 2025-03,240,1,,",
    *(
        by_age(f"Month,Shipped,{ages}")
        for ages in (
            "1,2,3",
            "0,1,2",
            "M1,M2,M3",
            "Month 1,Month 2,Month 3",
            "1 MIS,2 MIS,3 MIS",
            "r_1,r_2,r_3",
        )
    ),
    "Month,Shipped,Lot 1,Lot 2,Lot 3 / 1,200,2,, / 2,260,4,3, / 3,240,5,4,1",
    "Period,Sales,Batch A,Batch B,Batch C / 1,200,2,, / 2,260,4,3, / 3,240,5,4,1",
    by_calendar(*MONTHS).replace(",", ", "),
    "Month,Shipped,A,B,C / 1,200,2,, / 2,260,4,3, / 3,240,5,4,1",
    "Week,Qty,1,2,3 / 1,200,2,, / 2,260,4,3, / 3,240,5,4,1",
    "Month,Sold,Jan-25,Feb-25,Mar-25 / Jan-25,200,,, / Feb-25,260,2,, / Mar-25,240,4,3, / Apr-25,,5,4,1",
    by_age("col1,col2,1,2,3"),
    by_age("Month,Shipped,1,2,3", ("1,", "2,", "3,")),
    by_age("Lot,Shipped,1,2,3", ("A,", "B,", "C,")),
    by_age("Shipped,Age 1,Age 2,Age 3", ("", "", "")),
]


@pytest.mark.parametrize("text", CHARTS)
def test_every_form_of_chart_gives_the_same_life_data(text_file, text):
    path = text_file(lines(text))
    for data in (read_warranty(path, quiet=True).life_data(), read(path, quiet=True)):
        assert (rows(data), data.doubts) == (THREE_LOTS, ())


def test_a_chart_in_a_workbook_or_a_frame(workbook):
    days = [date(2025, month, 1) for month in (1, 2, 3, 4)]
    cells = [[days[0], 200, 2, 4, 5], [days[1], 260, None, 3, 4], [days[2], 240, None, None, 1]]
    chart = read_warranty(workbook(Chart=[[None, None, "Returns"], ["Month", "Sold", *days[1:]], *cells]))
    assert rows(chart.life_data()) == THREE_LOTS
    assert chart.labels == list(MONTHS[:3])
    assert rows(read(chart.to_frame(), quiet=True)) == THREE_LOTS
    listed = WarrantyData.from_lists([200, 260, 240], [[2, 4, 5], [3, 4], [1]])
    assert rows(listed.life_data()) == rows(read(listed.to_frame(), quiet=True)) == THREE_LOTS


def test_thousands_are_not_fractions(text_file):
    for text in (
        'Month,Sold,1,2 / 2025-01,"1,200",1,2 / 2025-02,"1,315",3,',
        "Monat;Menge;1;2 / 2025-01;1.200;1;2 / 2025-02;1.315;3;",
    ):
        assert read_warranty(text_file(lines(text)), quiet=True).n_shipped == 2515


CLAIMS = [(0, 1, 2), (0, 2, 4), (0, 3, 5), (1, 2, 3), (1, 3, 4), (2, 3, 1)]
SALES = pd.DataFrame({"Month": MONTHS[:3], "Units sold": [200, 260, 240], "Price": [9, 9, 10]})


def claim_tables():
    grouped = pd.DataFrame(
        [(MONTHS[sold], MONTHS[back], count) for sold, back, count in CLAIMS],
        columns=["Sold", "Returned", "Qty"],
    )
    single = grouped.loc[grouped.index.repeat(grouped.pop("Qty").copy())].reset_index(drop=True)
    grouped["Qty"] = [count for _, _, count in CLAIMS]
    yield SALES, grouped
    yield SALES, single.assign(Cost=np.arange(19) + 50, Returned=single["Returned"] + "-17")
    yield (
        SALES.assign(Lot=list("abc")),
        pd.DataFrame(
            {"Date": single["Returned"], "lot": single["Sold"].map(dict(zip(MONTHS, "ABC", strict=False)))}
        ),
    )
    units = pd.DataFrame({"Date": np.repeat(MONTHS[:3], [200, 260, 240]), "Serial": np.arange(700) + 5000})
    serials = np.r_[0:11, 200:207, 460, 0] + 5000
    yield units, pd.DataFrame({"Serial": serials, "Date": [*single["Returned"], MONTHS[3]]})
    yield single.assign(Shipped=single["Sold"].map(dict(zip(MONTHS, (200, 260, 240), strict=False)))), None


@pytest.mark.parametrize(("sales", "claims"), list(claim_tables()))
def test_sales_and_claims(sales, claims):
    chart = read_warranty(sales, claims, through="2025-04", quiet=True)
    assert (rows(chart.life_data()), chart.doubts) == (THREE_LOTS, ())
    (doubt,) = read_warranty(sales, claims, quiet=True).doubts
    assert "--through" in doubt


def test_daily_sales_enter_at_mid_month_and_a_part_month_is_left_out(workbook):
    sales = [
        ["Sale date", "Qty"],
        *([date(2025, month, day), 10] for month in (1, 2, 3) for day in (3, 14, 27)),
    ]
    back = [(1, 3, 1, 20), (1, 14, 2, 2), (2, 27, 3, 4)]
    claims = [["Purchased", "Claim date"], *([date(2025, a, b), date(2025, c, d)] for a, b, c, d in back)]
    chart = read_warranty(
        workbook(Sales=sales, Claims=claims), sheet=1, claims_sheet="Claims", through="2025-03-10"
    )
    assert rows(chart.life_data()) == [(0, 0.5, 1), (0.5, 1.5, 1), (0.5, INF, 30), (1.5, INF, 28)]
    assert (chart.n_shipped, chart.shipped[-1]) == (60, 30)


LONG = "Month,Sold,1,2,3,4 / 2025-01,900,9,8,0,0 / 2025-02,900,7,9,0, / 2025-03,900,8,6,, / 2025-04,900,9,,,"
DOUBTED = [
    (LONG, "--cover", {"cover": 2}),
    (by_age("Month,Shipped,1,2,3", gap="0"), "--through", {"through": "2025-04"}),
    ("Month,Sold,Apr-25,May-25 / Jan-25,100,2,1 / Feb-25,100,3,1", "--since", {"since": "2025-04"}),
    (
        "Month,Sold,1,2,3,4,5 / 2025-01,90,1,2,4,4,7 / 2025-02,90,2,3,3,5,",
        "--cumulative",
        {"cumulative": True},
    ),
    ("Month,Sold,Feb,Mar,Apr / Jan,900,9,8,0 / Feb,900,,7,0", "--through", {"through": "Mar"}),
    ("Model,Month,Sold,Feb,Mar / A,Jan,90,2,1 / B,Jan,80,1,1", "products", {"ship_date": "Month"}),
]


@pytest.mark.parametrize(("text", "word", "remedy"), DOUBTED)
def test_doubts_and_their_remedies(text_file, text, word, remedy):
    path = text_file(lines(text))
    doubt = read_warranty(path, quiet=True).life_data().doubts[0]
    assert word in doubt
    assert read(path, quiet=True).doubts[0].startswith(doubt)
    assert read_warranty(path, quiet=True, **remedy).doubts == ()


def test_cover_ends_the_watch_and_a_late_record_is_late_entry(text_file):
    covered = read_warranty(text_file(lines(LONG)), cover=2).life_data()
    assert rows(covered) == [(0, 1, 33), (1, 2, 23), (1, INF, 891), (2, INF, 2653)]
    late = text_file(lines(DOUBTED[2][0]))
    assert set(read_warranty(late, since="2025-04").life_data().entry) == {1, 2}
    assert set(read_warranty(late, since="2025-01").life_data().entry) == {0}
    short = read_warranty(text_file(lines("Month,Sold,1,2 / 2025-01,50,1,1 / 2025-06,50,2,")))
    assert short.life_data().last_time == 2


REFUSED = [
    (
        "Lot,Sold,1,2,3,4,5,6 / 1,800,2,5,9,12,16,17 / 2,760,3,6,8,13,13, / 3,910,1,4,9,11,,",
        {},
        "--cumulative",
    ),
    ("Month,Sold,Feb,Mar / Jan,5,4,3 / Feb,9,,1", {}, "row 2.*more came back"),
    ("Month,Sold,Feb-25,Mar-25 / Jan-25,50,4,3 / Mar-25,90,2,1", {}, "'Feb-25', row 3.*before the lot"),
    ("Month,Sold,Feb,Mar / Jan,50,0.4,0.3 / Feb,90,,0.1", {}, "'Feb', row 2.*whole number"),
    ("Month,Sold,Feb,Mar / Jan,50,#N/A,3 / Feb,90,,1", {}, "'Feb', row 2.*whole number"),
    ("Month,Sold,Feb,Mar / Jan,,1,3 / Feb,90,,1", {}, "'Sold', row 2.*missing"),
    ("Month,Sold,Feb,Mar / Jan,50,1,3 / Fbe,90,,1 / Feb,1,,", {}, "'Month', row 3.*not a date"),
    ("Month,Feb-25,Mar-25 / Jan-25,1,3 / Feb-25,,1", {}, "not the number shipped"),
    ("Month,a,b,Feb,Mar / Jan,50,60,1,3 / Feb,90,70,,1", {}, "'a' and 'b'.*--shipped"),
    ("Month,Sold,3,6 / 2025-01,50,1,3 / 2025-02,90,1,", {}, "ages must run"),
    ("Month,Sold,Feb-25,Mar-25 / Jan-1925,50,1,3 / Feb-25,90,,1", {}, "limit of 600"),
    ("Month,Sold / 2025-01,50 / 2025-02,90", {}, "--claims"),
    (by_calendar(*MONTHS), {"through": "2025-09"}, "cannot be later"),
    (by_calendar(*MONTHS), {"through": "soon"}, "--through.*2025-04"),
    (by_calendar(*MONTHS), {"cover": -1}, "--cover"),
    (by_calendar(*MONTHS), {"period": "week"}, "--period"),
    (by_calendar(*MONTHS), {"by": "age"}, "--by"),
    (by_calendar(*MONTHS), {"claim_date": "x"}, "--claim-date"),
    ("Month,Sold,Jan,Feb / Jan,50,1,3 / Feb,90,,1", {"ships": "end"}, "cannot have"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED)
def test_refusals(text_file, text, options, message):
    with pytest.raises(DataError, match=message):
        read_warranty(text_file(lines(text)), **options)


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"Sold": ["2025-02"], "Returned": ["2025-01"]}, "of the claims.*before the sale"),
        ({"Sold": ["2024-02"], "Returned": ["2025-01"]}, "nothing was sold"),
        ({"Returned": ["2025-01"]}, "date of sale"),
        ({"Sold": ["2025-01"], "Returned": ["2025-02"], "Qty": [201]}, "2025-01 has more returns"),
    ],
)
def test_bad_claims(claims, message):
    with pytest.raises(DataError, match=message):
        read_warranty(SALES, pd.DataFrame(claims))


@pytest.mark.parametrize(
    ("names", "row"),
    [
        (
            "Ship period,Sales,Lag,Returns",
            lambda lot, back, size, n, total: f"{lot + 1},{size},{back - lot},{n}",
        ),
        ("Vintage,Size,k,r", lambda lot, back, size, n, total: f"{lot + 1},{size},{back - lot},{n}"),
        ("Cohort,MIS,a,b", lambda lot, back, size, n, total: f"{MONTHS[lot]},{back - lot},{n},{size}"),
        ("Lot,Units,Age,Claims", lambda lot, back, size, n, total: f"{'ABC'[lot]},{size},{back - lot},{n}"),
        (
            "Ship month,Qty,Return month,n",
            lambda lot, back, size, n, total: f"{lot + 1},{size},{back + 1},{n}",
        ),
        (
            "Sold,Returned,Shipped,Returns",
            lambda lot, back, size, n, total: f"{MONTHS[lot]},{MONTHS[back]},{size},{n}",
        ),
        (
            "Month,Sold,Age,Cum. returns",
            lambda lot, back, size, n, total: f"{MONTHS[lot]},{size},{back - lot},{total}",
        ),
    ],
)
def test_long_form(text_file, names, row):
    body = [
        row(lot, back, SALES["Units sold"][lot], count, total)
        for (lot, back, count), total in zip(CLAIMS, (2, 6, 11, 3, 7, 1), strict=True)
    ]
    chart = read_warranty(text_file("\n".join([names, *body[::-1]])))
    assert (rows(chart.life_data()), chart.doubts) == (THREE_LOTS, ())


@pytest.mark.parametrize("ships", ["start", "middle", "end"])
def test_age_is_age_whenever_the_lot_ships(text_file, ships):
    chart = read_warranty(text_file(lines(by_age("Month,Shipped,1,2,3"))), ships=ships)
    assert rows(chart.life_data()) == THREE_LOTS
    assert chart.calendar.label(chart.last) == ("2025-03" if ships == "start" else "2025-04")


def simulated(rates, size, rng):
    cells = rng.poisson(size * np.tile(rates, (len(rates), 1))).astype(float)
    cells[np.add(*np.indices(cells.shape)) >= len(rates)] = np.nan
    return cells


def as_chart(cells, size):
    chart = pd.DataFrame(cells, columns=np.arange(len(cells)) + 1)
    return chart.assign(Month=pd.period_range("2024-01", periods=len(cells), freq="M").astype(str), Sold=size)


def test_running_totals_are_told_from_returns_that_rise():
    rng = np.random.default_rng(0)
    steady, rising = (
        simulated(np.full(18, 0.002), 2000, rng),
        simulated(np.arange(1, 13) * 0.002, 500_000, rng),
    )
    assert (np.nan_to_num(np.diff(rising)) >= 0).all()
    assert read_warranty(as_chart(steady.cumsum(axis=1), 2000)).n_returns == np.nansum(steady)
    assert read_warranty(as_chart(rising, 500_000)).n_returns == np.nansum(rising)


def test_a_month_with_no_entries():
    cells = simulated(np.full(8, 0.005), 2000, np.random.default_rng(0))
    month = np.add(*np.indices(cells.shape)) == 5
    with pytest.raises(DataError, match="no entries for 2024-07"):
        read_warranty(as_chart(np.where(month, np.nan, cells), 2000))
    assert "2024-07" in read_warranty(as_chart(np.where(month, 0, cells), 2000)).doubts[0]
    earlier = read_warranty(as_chart(np.where(month, np.nan, cells), 2000), through="2024-06")
    assert earlier.n_returns == cells[np.add(*np.indices(cells.shape)) < 5].sum()


@pytest.mark.parametrize("other", ["km per year", "Engine", "Zq"])
def test_a_unique_key_makes_a_row_one_unit(other):
    units = pd.DataFrame(
        {"Serial": np.arange(9) + 500, "Sold": np.repeat(MONTHS[:3], 3), other: np.arange(9) % 4 + 2}
    )
    claims = pd.DataFrame({"Serial": [501, 505], "Claim date": MONTHS[2:]})
    for chart in (
        read_warranty(units, claims, through="2025-04"),
        read_warranty(units.merge(claims, how="left"), through="2025-04"),
    ):
        assert (chart.n_shipped, chart.n_returns, chart.doubts) == (9, 2, ())
