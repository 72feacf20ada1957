"""Tables of readings, as people keep them. All are invented."""

import numpy as np
import pytest

import bayes_life as bl
from tests.fixtures.files import lines

LONG = "unit,time,value / A,0,0 / A,10,1.5 / A,20,2.5 / B,0,0 / B,10,1 / B,20,3"


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "Kone,Hours,Wear,Temp / A,0,0,80 / A,10,1.5,80 / A,20,2.5,80 / B,0,0,90 / B,10,1,90 / B,20,3,90",
        "hours,A,B / 0,0,0 / 10,1.5,1 / 20,2.5,3",
        "serial;0;10;20 / A;0;1,5;2,5 / B;0;1;3",
        "0 10 20 / 0 1.5 2.5 / 0 1 3",
        ",0,10,20 / A,0,1.5,2.5 / B,0,1,3",
        "0,0,0 / 10,1.5,1 / 20,2.5,3",
        *(f"{names} / 0,0,0,0 / 10,1.5,10,1 / 20,2.5,20,3" for names in ("Days,Y,Days,Y", "t1,y1,t2,y2")),
        "Wear A,Time A,Wear B,Time B / 0,0,0,0 / 1.5,10,1,10 / 2.5,20,3,20",
        "Unit,Start date,Date,Loss / "
        + " / ".join(
            f"{unit},2024-01-0{day},2024-01-{day + age:02},{value}"
            for unit, day, values in (("A", 1, (0, 1.5, 2.5)), ("B", 5, (0, 1, 3)))
            for age, value in zip((0, 10, 20), values, strict=True)
        ),
    ],
)
def test_every_layout_gives_the_same_readings(text_file, text):
    data = bl.read_degradation(text_file(lines(text)))
    order = np.lexsort((data.time, data.member))
    assert (data.n_units, data.time[order].tolist(), data.doubts) == (2, [0, 10, 20] * 2, ())
    assert data.value[order].tolist() == [0, 1.5, 2.5, 0, 1, 3]


def test_ages_that_rise_over_readings_that_fall(text_file):
    data = bl.read_degradation(text_file(lines("0,10,20,40 / 100,98,95,91 / 99,97,96,90")))
    assert (data.n_units, data.last_time) == (2, 40)


def test_pairs_may_differ_in_their_times_and_lengths(text_file):
    data = bl.read_degradation(text_file(lines("Hours,Flux,Hours,Flux / 0,1,0,1 / 500,.9,480,.8 / 990,.7,,")))
    assert (data.labels, data.time.tolist(), data.unit) == (("Flux 1", "Flux 2"), [0, 500, 990, 0, 480], "h")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Weeks,Newtons,TempC / 0,88,50 / 0,91,60 / 4,80,50 / 4,75,50 / 4,71,60 / 8,62,60", {}),
        ("Specimen,Weeks,Zq,Newtons / a,0,5,88 / b,0,6,91 / c,4,5,80 / d,4,5,75 / e,4,6,71 / f,8,6,62", {}),
        ("Sample,Weeks,Newtons / 1,0,88 / 2,0,91 / 1,4,80 / 2,4,75 / 3,4,71 / 1,8,62", {"destructive": True}),
        ("Weeks,Newtons / 0,88 / 1,91 / 2,80 / 3,75 / 4,71 / 8,62", {"destructive": True}),
        ("Weeks,a,b,c / 0,88,91, / 4,80,75,71 / 8,62,,", {"destructive": True}),
    ],
)
def test_one_reading_for_each_specimen(text_file, text, options):
    data = bl.read_degradation(text_file(lines(text)), **options)
    assert (data.is_destructive, sorted(data.value), data.doubts) == (True, [62, 71, 75, 80, 88, 91], ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"{LONG} / {row}", "ow 8") for row in ("B,30,broken", "B,-1,3", "B,30,>9", ",30,4")),
        (f"{LONG} / A,0,0 / A,10,1.5 / A,20,2.5", "repeats itself"),
        ("Temp,Days,Pull / 50,2,88 / 50,9,80 / 70,2,81 / 70,9,66", "'Pull'.*--label.*--destructive"),
        ("Days,Pull / 2,88 / 9,80 / 2,81 / 9,66", "--label.*'Pull'.*--destructive"),
        ("Days,Pull,Mass / 2,88,4.1 / 2,80,4.3 / 9,81,4.2 / 9,66,3.9", "'Pull' and 'Mass'.*--value"),
        ("0.1 0.4 0.9 / 0.2 0.4 1.1 / 0.1 0.6 1.2", "--time"),
    ],
)
def test_refusals(text_file, text, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read_degradation(text_file(lines(text)))
