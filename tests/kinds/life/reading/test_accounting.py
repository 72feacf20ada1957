"""Every column and row is accounted for: read rightly, or doubted, and ordinary ones raise no doubt."""

import numpy as np
import pandas as pd
import pytest

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.reading.reader import read
from tests.fixtures.files import lines, rows

INF = np.inf


def exact(*times):
    return [(time, time, 1) for time in times]


GROUPED = [(120, 120, 2), (340, 340, 3), (505, 505, 1), (800, INF, 14)]
SIMPLE = [*exact(410, 655, 905), (1000, INF, 1), (1200, INF, 1)]
BINNED = [(0, 100, 3), (100, 200, 7), (200, INF, 28)]
ONCE = [(0, 3, 4), (0, 6, 9), (0, 9, 15), (3, INF, 146), (6, INF, 121), (9, INF, 205)]
DWINDLING = [(0, 100, 2), (100, 200, 1), (200, 300, 4), (300, INF, 73)]
DAYS = [(20, 20, 1), (31, 31, 1), (351, INF, 1)]
END = {"end_date": "2024-12-31"}
COUNTS = (
    "Frequencies,n_events,No. of pumps,# units,NumUnits,unit_count,Nb,Weight,Cases,Cantidad,Aantal,"
    "Nombre de pièces,Qty.,Multiplicity,Total units,Units,個数"
)
NO_DATES = (
    "9999-12-31,31/12/9999,12/31/2999,1900-01-01,0000-00-00,1899-12-30 00:00,2099-12-31,0,1970-01-01,running"
)
RESULTS = [
    ", / Beta,3.2 / Eta,868",
    "Beta,3.2 / Eta,868",
    ", / Results, / Shape (β),3.2 / R²,0.98 / B10 life,420",
    ", / MTBF,775",
    "Mean:,775",
    ", / Formparameter,3.2 / , / Mittelwert,775",
    ", / Beta,Eta / 3.2,868",
]

SURE = [
    *(
        (f"Hours,Failures / 0-100,3 / 100-200,7 / {last},28", {}, BINNED)
        for last in ("200 and up", "200-", "Survived")
    ),
    ("Hours,Failed,Suspended / 0-100,3,0 / 100-200,7,28", {}, BINNED),
    ("col1,col2,n / 0,100,3 / 100,200,7 / 200,inf,28", {}, BINNED),
    ("Hours,Still working / 0,80 / 100,78 / 200,77 / 300,73", {"remaining": "Still working"}, DWINDLING),
    ("Hours / 410 / 655 / 905 / 1000 runout / 1200 DNF", {}, SIMPLE),
    ("Hours,State / 4.1 x 10^2,F / 655h00,F / 905 h 0 min,F / 1000,S / 1200,S", {}, SIMPLE),
    ("Horas,Estado,Unidades / 120,Falla,2 / 340,Falla,3 / 505,Falla,1 / 800,Suspendida,14", {}, GROUPED),
    *((f"Hours,State,{n} / 120,F,2 / 340,F,3 / 505,F,1 / 800,S,14", {}, GROUPED) for n in COUNTS.split(",")),
    *(
        (f"{names},Count / 0,100,3 / 100,200,7 / 200,,28", {}, BINNED)
        for names in ("HoursL,HoursU", "t_lo,t_hi", "Min cycles,Max cycles", "kN von,kN bis", "L,U")
    ),
    ("Last OK (h),Found failed (h),Qty / 0,100,3 / 100,200,7 / 200,,28", {}, BINNED),
    ("lower,upper,n / 0,100,3 / 100,200,7 / 200,99999,28", {}, BINNED),
    *(
        (f"{names} / {first},3 / {second},7 / {last},28", {}, BINNED)
        for names in ("Hours,Failures", "Interval,Frequency", "Stunden,Anzahl", "Life (h),No. failed")
        for first, second, last in (
            ("0-100", "100-200", ">200"),
            ("<100", "100 to 200", "200+"),
            ("0–99", "100–199", "≥200"),
            ("1 - 100", "101 - 200", "over 200"),
        )
    ),
    *(
        (f"Hours / 410 / 655 / 905 / {mark.format(1000)} / {mark.format(1200)}", {}, SIMPLE)
        for mark in ("{}*", "*{}", "≥{}", ">= {}", "{} (S)", "{}S", "{} [susp]", "{} h*", "{} (running)")
    ),
    ("410 / 655 / 905 / 1000* / 1200* / * still running", {}, SIMPLE),
    ("Hours / 410 F / 655 (F) / 905F / 1000 C / 1200 S", {}, SIMPLE),
    ("Cycles,Status / 0.41k,F / 0.655K,F / 905,F / 1k,S / 0.0012M,S", {}, SIMPLE),
    ("Run time,Status / 410:00,F / 655:00:00,F / 905:00,F / 1000:00,S / 1200:00,S", {}, SIMPLE),
    ("Minutes / 1:30 / 12:15", {}, exact(1.5, 12.25)),
    ("Clock time,Hours / 08:30,410 / 14:00,655", {}, exact(410, 655)),
    (
        "Meter at install,Meter at removal,State / 90,500,F / 0,655,F / 500,1405,F / 5,1005,S / 1,1201,S",
        {},
        SIMPLE,
    ),
    ("a,b / 100,510 / 0,655", {"installed_at": "a", "time": "b"}, exact(410, 655)),
    *(
        (
            f"Cycles,{name} / 410,{failed} / 655,{failed} / 905,{failed} / 1000,{alive} / 1200,{alive}",
            {},
            SIMPLE,
        )
        for name, failed, alive in (
            ("Comment", "broke at fillet", "no failure"),
            ("Notes", "", "still running at end"),
            ("Result", "Fractured", "Did not break"),
            ("Bemerkung", "Riss an der Naht", "kein Ausfall"),
            ("Observación", "rotura", "sin fallo"),
        )
    ),
    *(
        (
            f"Pump,{name},Hours in service,Failed / a,3,410,1 / b,8,655,1 / c,2,905,1 / d,0,1000,0 / "
            "e,0,1200,0",
            {},
            SIMPLE,
        )
        for name in ("Downtime (h)", "Repair time", "Labour hours", "Stillstandszeit (h)")
    ),
    *(
        (f"Age,{names} / 3,150,4 / 6,130,9 / 9,220,15", {}, ONCE)
        for names in (
            "Tested,Failed",
            "Units sold,Claims",
            "Number inspected,Number cracked",
            "Geprüft,Ausfälle",
        )
    ),
    ("Age,Passed,Failed / 3,146,4 / 6,121,9 / 9,205,15", {}, ONCE),
    ("Age,Tested,Passed / 3,150,146 / 6,130,121 / 9,220,205", {}, ONCE),
    ("Age,a,b / 3,150,4 / 6,130,9 / 9,220,15", {"tested": "a", "failure_count": "b"}, ONCE),
    ("From,To,At risk,Failed / 0,100,80,2 / 100,200,78,1 / 200,300,77,4", {}, DWINDLING),
    ("Hours,At risk,Failed / 0-100,80,2 / 100-200,78,1 / 200-300,77,4", {}, DWINDLING),
    ("Hours,At risk,Failed / 300,77,4 / 200,78,1 / 100,80,2", {"timing": "interval"}, DWINDLING),
    ("Hours,a,Failures / 100,78,2 / 200,77,1 / 300,73,4", {"remaining": "a"}, DWINDLING),
    ("Hours,On test,Cumulative failures / 100,80,2 / 200,80,3 / 300,80,7", {}, DWINDLING),
    ("Inspection time,Failures,Suspensions / 100,2,0 / 200,1,0 / 300,4,73", {}, DWINDLING),
    (
        "time,n.risk,n.event / 9,11,1 / 13,10,1 / 18,8,1",
        {"at_risk": "n.risk"},
        [(9, 9, 1), (13, 13, 1), (13, INF, 1), (18, 18, 1), (18, INF, 7)],
    ),
    *(
        (
            f"Installed,Failed on / 2024-01-01,2024-02-01 / 2024-01-15,{blank} / 2024-03-01,2024-03-21",
            END,
            DAYS,
        )
        for blank in NO_DATES.split(",")
    ),
    *(
        (f"Sample,Hours / A,410 / B,655 / C,905 / D,1130 / {r}", {}, exact(410, 655, 905, 1130))
        for r in RESULTS
    ),
    ("Hours,State / 410,F / 655,F / 905,F / 1000,S / 1200,S / , / Beta,3.2 / Eta,868", {}, SIMPLE),
    ("Sample,Hours / Alpha,410 / Beta,655 / , / Gamma,905", {}, exact(410, 655, 905)),
    ("Sample,Hours / A1,410 / A2,655 / A3,700 / , / B1,905 / B5,1130", {}, exact(410, 655, 700, 905, 1130)),
    ("Hours;State;Qty / 120,F,2 / 340,F,3 / 505,F,1 / 800,S,14", {}, GROUPED),
    ("Hours,State,Qty / 120\tF\t2 / 340\tF\t3 / 505\tF\t1 / 800\tS\t14", {}, GROUPED),
    ("Hours run\tState\tQty / 120 F 2 / 340 F 3 / 505 F 1 / 800 S 14", {}, GROUPED),
    ("Test 7 / Hours run  State  Qty / 120;F;2 / 340;F;3 / 505;F;1 / 800;S;14", {}, GROUPED),
]


@pytest.mark.parametrize(("text", "options", "expected"), SURE, ids=[case[0] for case in SURE])
def test_read_without_a_doubt(read_text, text, options, expected):
    data = read_text(lines(text), **options)
    assert (rows(data), data.doubts) == (expected, ())


# The text, a word of the doubt, and options that each remove it.
DOUBTED = [
    *(
        (f"Hours,State,{name} / 120,F,{a} / 340,F,{b} / 505,F,{c} / 800,S,{d}", name, {"count": name})
        for name, a, b, c, d in (("col3", 12, 30, 17, 140), ("col3", 2, 3, 1, 2), ("Size", 2, 3, 1, 140))
    ),
    ("Hours,col2 / 100,4 / 200,9 / 300,11 / 400,6", "number of units", {"count": "col2"}),
    ("Hours,State,col3 / 410,F,20 / 655,F,0 / 905,F,35 / 1000,S,10", "began", {"entry": "col3"}),
    ("Asset,col2,Hours,Failed / a,410,3.5,1 / b,655,8,1 / c,1000,1,0", "in place of", {"time": "col2"}),
    ("Hours,col2 / 410,A / 655,A / 905,A / 1000,B / 1200,B", "still running", {"failed": "A"}),
    ("Cycles,WO type / 410,CM / 655,CM / 1000,PM / 1200,CM", "WO type", {"running": "PM"}),
    ("Cycles,Notes / 410,shaft / 655,seal / 1000,pulled early", "Notes", {"covariates": "Notes"}),
    ("Hours,N,r / 100,50,2 / 200,60,5 / 300,40,9", "failures among", {"covariates": "r"}),
    ("Hours,Percent failed / 100,2 / 200,5.5 / 300,12", "share", {"covariates": "Percent failed"}),
    ("Hours / 410 / 655 / 905 / 1130 / 775", "mean", {"time": "Hours"}),
    ("Hours / 410 / 655 / 905 / 1130 /  / 3.2 / 868", "results", {"time": "Hours"}),
    ("Unit,Hours / 1,410 / 2,655 / 3,905 / 4,1130 / Pente,3.2", "results", {"covariates": "Unit"}),
    (
        "Unit,Hours / U1,410 / U2,655 / U3,905 / U4,1130 / Target,1000 / Spec,500",
        "results",
        {"covariates": "Unit"},
    ),
    (
        "Installed,Failed on / 2024-01-01,2024-02-01 / 2024-01-02,2024-12-31 / 2024-01-03,2024-12-31 / "
        "2024-01-04,2024-12-31",
        "records end",
        {"failure_date": "Failed on"},
    ),
    ("Hours,State,Xq / 120,F,2 / 340,F,3 / 505,F,1 / 800,S,14", "Xq", {"count": "Xq", "covariates": "Xq"}),
    (
        "Hours,State,Batch size / 120,F,1 / 340,F,1 / 505,F,2 / 800,S,40",
        "Batch size",
        {"count": "Batch size"},
    ),
    ("Hours,Määrä / 120,1 / 340,1 / 505,3 / 610,1 / 790,2 / 800,1", "Määrä", {"count": "Määrä"}),
    ("From,To,Z / 0,10,14 / 10,20,52 / 20,30,31 / 30,,260", "'Z'", {"count": "Z"}),
    ("Hours,State,Frequency / 10,F,50 / 20,F,50 / 30,F,60 / 40,S,60", "loading", {"count": "Frequency"}),
    ("Hours,State,K / 410,F,100 / 655,F,0 / 905,F,300 / 1000,S,250", "began", {"entry": "K"}),
    ("Hours,Prior use / 410,100 / 655,20 / 905,300", "Prior use", {"entry": "Prior use"}),
    ("Hours,Q / 100,200 / 200,300 / 300,400 / 300,400", "first seen failed", {"covariates": "Q"}),
    ("Years,W / 5.5,7 / 2.25,6.5 / 3,5.75 / 1,4 / 2.5,3", "cutoff", {"cutoff": "W"}),
    ("Hours,Cutoff / 410,1000 / 655,1000 / 1000,1000 / 1000,1000", "survived", {"covariates": "Cutoff"}),
    ("Hours,Tulos / 410,rikki / 655,rikki / 1000,ehjä / 1000,ehjä", "Tulos", {"running": "ehjä"}),
    ("Tunnit,Tulos / 410,rikki / 500,ehjä / 655,rikki / 1000,ehjä", "Tulos", {"failed": "rikki"}),
    ("Hours,D / 410,2 / 500,1 / 655,2 / 1000,1", "'D'", {"failed": 2}),
    ("Hours,Note / 410,cracked / 500,removed for access / 655,leak", "Note", {"status": "Note"}),
    ("Hours,State,Note / 410,F,cracked / 500,F,did not fail / 655,S,", "Note", {"covariates": "Note"}),
    ("Hours / 410 / 655 / 1000 / 1000 / 1000", "stopped", {"time": "Hours"}),
    ("Hours / 410 / 655 / 905 / 1130 / 3100", "total", {"time": "Hours"}),
    ("Hours,State / 410,F / 655,F / 9999,S", "placeholder", {"time": "Hours"}),
    ("Hours / 410 / 655* / 905 /  / * estimated from the log", "estimated", {"time": "Hours"}),
    ("Time,State / 08:30,F / 14:10,F", "time of day", {"time": "Time"}),
    ("Pump,Downtime (h) / a,3 / b,8", "Downtime", {"time": "Downtime (h)"}),
    ("Fix hrs,Zz,Failed / 3,410,1 / 8,655,1 / 2,905,1 / 0,1000,0", "Zz", {"time": "Zz"}),
    ("Odometer start,Odometer end / 100,510 / 0,655", "less", {"installed_at": "Odometer start"}),
    ("Hours,At risk,Failures / 100,80,2 / 200,78,1 / 300,77,4", "At risk", {"timing": "exact"}),
    ("Hours,Failures,Survivors / 100,2,78 / 200,1,70 / 300,4,60", "Survivors", {"remaining": "Survivors"}),
    ("Hours,Count,Failures / 10,20,3 / 20,20,5", "separate group", {"tested": "Count"}),
    ("Hours,Zahl der Q,Failures / 10,40,3 / 20,55,5", "Zahl der Q", {"tested": "Zahl der Q"}),
    (
        "lower,upper,Failed,Suspended / 0,10,2,5 / 10,20,1,9",
        "end of their",
        {"suspension_count": "Suspended"},
    ),
    (
        "Installed,Failed on / 1970-01-01,2024-02-01 / 2024-01-15,2024-05-01",
        "1970-01-01",
        {"start_date": "Installed"},
    ),
    (
        "Installed,Failed on,Scrapped,End date / 2024-01-01,2024-02-01,, / 2024-01-15,,2024-03-01,2024-12-31",
        "Scrapped",
        {"covariates": "Scrapped"},
    ),
    ("Sample,Hours / A,410 / B,655 / C,905 / D,1130 / , / Muoto,3.2", "results", {}),
    (
        "Truck,Miles,Failed / a,10,1 / a,25,1 / a,40,0 / b,7,1 / b,33,0",
        "read_repairs",
        {"covariates": "Truck"},
    ),
    ("Kone,Hours,State / a,10,F / b,7,F / a,25,F / a,40,S / b,33,S / c,50,S", "read_repairs", {}),
    ("Asset,Hours / a,10 / a,25 / a,41 / b,7 / b,33 / b,90", "read_repairs", {"covariates": "Asset"}),
    ("Machine,Time between failures / a,30 / a,5 / a,41 / b,70 / b,33", "read_repairs", {}),
    ("Failure no,Cumulative hours / 1,5 / 2,40 / 3,43 / 4,175", "read_repairs", {"time": "Cumulative hours"}),
    (
        "Specimen,Hours,Wear (mm) / a,100,.1 / a,200,.22 / a,300,.31 / b,100,.12 / b,200,.2 / b,300,.35",
        "read_degradation",
        {"covariates": "Specimen"},
    ),
    ("Hours,A,B,C / 100,1.1,1.2,.9 / 250,2,2.3,1.7 / 500,4.1,4.4,3.3 / 900,7,8.1,6", "read_degradation", {}),
]


@pytest.mark.parametrize(("text", "word", "remedies"), DOUBTED, ids=[case[0] for case in DOUBTED])
def test_doubted_until_the_column_is_named(read_text, text, word, remedies):
    (doubt,) = read_text(lines(text)).doubts
    assert word in doubt
    for key, value in remedies.items():
        assert read_text(lines(text), **{key: value}).doubts == ()


REFUSED = [
    ("Pump,Zz,Downtime,Failed / a,410,3,1 / b,655,0,0", {}, "'Downtime' does not seem.*'Zz'"),
    (
        "Pump,Date,Downtime / a,2024-01-01,3 / a,2024-02-01,4 / b,2024-01-05,1 / b,2024-03-01,2",
        {},
        "read_repairs",
    ),
    ("Unit,0,250,500 / a,0,1.1,2.3 / b,0,.9,2 / c,0,1,2.1 / d,0,1.4,2.6", {}, "read_degradation"),
    ("Hours,At risk,Failed / 100,80,2 / 200,90,1", {}, "row 2.*next row has more.*--tested"),
    ("Hours,Tested,Failed / 100,8,9 / 200,90,1", {}, "row 2.*more units failed"),
    ("Hours,Tested,Failed / 100,8,1 / 200,90,1.5", {}, "row 3.*whole number"),
    ("Hours,Failures / 200-100,3 / 200-300,1", {}, "row 2.*below the lower"),
    ("Installed,Failed on / 1900-01-01,2024-02-01", {}, "row 2.*placeholder"),
    ("Hours / 410 / 1200s", {}, "row 3.*not a number"),
    ("Hours / 410 / 655", {"timing": "interval"}, "--timing"),
    ("Hours,a,b / 1,5,2", {"tested": "a", "at_risk": "b"}, "one of them"),
    ("Hours,a,State / 1,5,F", {"tested": "a", "status": "State"}, "status cannot apply"),
    ("Hours,State,c / 410,F,900 / 900,S,900", {"cutoff": "c", "status": "State"}, "row 3.*still running"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[case[0] for case in REFUSED])
def test_refused_for_the_true_cause(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(lines(text), **options)


@pytest.mark.parametrize(
    ("text", "entry", "cutoff"),
    [
        ("Hours,Cutoff / 10,50 / 20,", [0, 0], [50, INF]),
        ("Hours,Right truncation age / 10,50 / 20,60", [0, 0], [50, 60]),
        ("Hours,Truncation / 10,50 / 20,60", [0, 0], [50, 60]),
        ("Hours,Truncation / 10,5 / 20,0", [5, 0], [INF, INF]),
        ("Hours,TruncTime,TruncType / 10,5,Left / 20,60,Right", [5, 0], [INF, 60]),
        ("Hours,Age at start of study / 10,5 / 20,6", [5, 6], [INF, INF]),
        ("Hours,State,Cutoff / 10,F,20 / 20,S,20", [0, 0], [INF, INF]),
        ("Hours,Cutoff voltage / 1,2.5 / 2,2.5", [0, 0], [INF, INF]),
    ],
)
def test_truncation(read_text, text, entry, cutoff):
    data = read_text(lines(text))
    assert (data.entry.tolist(), data.cutoff.tolist(), data.doubts) == (entry, cutoff, ())


def test_a_frame_keeps_cutoffs_and_doubts():
    cut = LifeData([1, 2], [1, INF], cutoff=[5, INF], doubts=["Is it so?"])
    again = read(cut.to_frame(), quiet=True)
    assert again.same_observations(cut)
    assert again.doubts == cut.doubts
    plain = LifeData([1, 2], [1, 2], covariates={"cutoff": [5, 5]})
    assert read(plain.to_frame(), quiet=True).same_observations(plain)


def ordinary_columns(rng, size):
    def levels(*values):
        return rng.choice(values, size)

    return {
        "Temp (C)": levels(40, 60, 85),
        "temperature_k": levels(300, 350),
        "Lot": levels(1, 2, 3),
        "Batch no.": rng.integers(1, 30, size),
        "Serial number": rng.permutation(size) + 1001,
        "S/N": rng.integers(1, 9000, size),
        "Site": levels("North", "South"),
        "Supplier": levels("Acme", "Bolt"),
        "Cost": rng.integers(1, 900, size),
        "Repair cost ($)": rng.gamma(2, 200, size).round(2),
        "Voltage": levels(3, 5, 12),
        "Weight (kg)": rng.integers(1, 9, size),
        "Weight": rng.integers(60, 95, size),
        "Lot size": levels(200, 500, 1000),
        "Frequency (Hz)": levels(5, 10),
        "Shift": levels(1, 2),
        "Machine": levels("M1", "M2", "M3"),
        "Model year": levels(2019, 2020),
        "Number of repairs": rng.poisson(2, size),
        "Lieferant": levels("Nord", "Süd"),
        "Drehzahl": levels(1500, 3000),
        "Test date": levels("2024-01-05", "2024-02-07"),
        "Comments": levels("", "see photo", "rig 2"),
        "Failure mode": levels("seal", "shaft"),
    }


@pytest.mark.parametrize("size", [5, 12, 60])
@pytest.mark.parametrize("has_status", [True, False])
def test_ordinary_covariates_raise_no_doubt(size, has_status):
    rng = np.random.default_rng(size)
    life = np.sort(rng.weibull(2, size) * 1000).round(1)
    table = {"Hours": life}
    if has_status:
        table = {"Hours": np.minimum(life, 1100), "Status": np.where(life < 1100, "F", "S")}
    columns = ordinary_columns(rng, size)
    for some in [*({name: values} for name, values in columns.items()), columns]:
        data = read(pd.DataFrame(table | some), quiet=True)
        assert (data.doubts, data.n_units, list(data.covariates)) == ((), size, list(some))
