"""The tables that people export. A slash parts their lines; the answers are worked out by hand."""

import warnings

import numpy as np
import pytest

import fastedf
from fastedf import DataError, FastEDFWarning
from fastedf.readers import read_labelled
from tests.samples import EVENTS, INF, as_file, rows

COUNTED = "0,100,2/100,200,7/200,300,12/300,*,400"
ENTRIES = "0,1,1/0,3,1/2,3,1/2,3,1/2,4,1"


def read(lines, **options):
    return fastedf.read(as_file(lines.replace("/", "\n")), **options)


@pytest.mark.parametrize(
    ("lines", "options", "time", "survival"),
    [
        *[
            (f"Start,End,{name}/{COUNTED}", {}, 100, 419 / 421)
            for name in ("Failures", "Number failed", "No. of units", "Quantity (pcs)", "Failed")
        ],
        (f"Interval start (h),Interval end (h),# failed/{COUNTED}", {}, 100, 419 / 421),
        (f"Time Left,Time Right,Freq/{COUNTED}", {}, 100, 419 / 421),
        (
            "Number in State,State F or S,State End Time/2,F,100/3,F,200/1500,S,250",
            {},
            200,
            1500 / 1505,
        ),
        (f"age_at_entry,time,event/{ENTRIES}", {}, 1, 1 / 2),
        (f"Entry (days),Days to failure,Failure flag/{ENTRIES}", {}, 1, 1 / 2),
        ("lower,upper,event/5,5,1/7,7,0/9,9,0/3,4,1", {}, 9, 1 / 2),
        ("Failure time/5/9/12", {}, 5, 2 / 3),
        ("time,status/5,DECEASED/9,LIVING", {}, 5, 1 / 2),
        ("x,c,n/2,-1,1/1,0,1/3,0,1/4,1,2", {"coding": "surpyval"}, 3, 2 / 5),
        ("time,status,count/2,2,1/1,1,1/3,1,1/4,0,2", {"coding": "R"}, 3, 2 / 5),
        ("time/<0.5/0.8/1.4/>20", {}, 1.4, 1 / 4),
        ("time,failures,suspensions/1,2,3/2,1,4", {}, 2, 16 / 25),
        ("Month,Failed,Censored/1,2,3/2,1,4", {}, 1, 4 / 5),
        ("time,n.risk,n.event,n.censor/1,10,2,3/2,5,1,4", {}, 2, 16 / 25),
    ],
)
def test_the_curve_of_an_export(lines, options, time, survival):
    assert fastedf.fit(read(lines, **options)).sf(time) == pytest.approx(survival)


EACH_KIND = [(-INF, 2, 1), (1, 1, 1), (3, 5, 1), (4, INF, 1)]


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        (
            "Number in State,Last Inspected,State (F or S),State End Time,Subset ID/"
            "2,0,F,100,a/3,200,F,200,a/9,250,S,250,b/4,,S,300,b",
            {},
            [(0, 100, 2), (200, 200, 3), (250, INF, 9), (300, INF, 4)],
        ),
        ("time,quantity,category/5,2,F/9,30,C", {}, [(5, 5, 2), (9, INF, 30)]),
        ("Event time,Censor code,Number of events/5,F,2/9,C,30", {}, [(5, 5, 2), (9, INF, 30)]),
        ("Start,End,Status,Qty/0,5,F,2/9,9,S,40", {}, [(0, 5, 2), (9, INF, 40)]),
        ("Start,End,Failures,Removed/0,1,2,1/1,2,0,7", {}, [(0, 1, 2), (1, INF, 1), (2, INF, 7)]),
        ("lower,upper,censored/1,1,0/2,2,1", {}, EVENTS),
        ("lower,upper,remark/1,1,broken/2,2,still running", {}, EVENTS),
        ("lower,upper,status/1,1,1/2,2,0", {"event": "status"}, EVENTS),
        (
            "lower_bound,upper_bound,observed/1,1,True/2,inf,False/3,4,False",
            {},
            [*EVENTS, (3, 4, 1)],
        ),
        ("time,time2,status/2,NA,2/1,NA,1/3,5,3/4,NA,0", {"coding": "r"}, EACH_KIND),
        ("time1,time2,status/2,1,2/1,1,1/3,5,3/4,1,0", {"coding": "r"}, EACH_KIND),
        ("xl,xr,c/2,2,-1/1,1,0/3,5,2/4,4,1", {"coding": "surpyval"}, EACH_KIND),
        ("left,right,type/2,2,left/1,1,exact/3,5,interval/4,4,right", {}, EACH_KIND),
        ("left,right/<2,/1,1/3,5/4,>4", {}, EACH_KIND),
        (
            "Sample;Result (mg)/a;< 0,5/b;0,8/c;≥20",
            {},
            [(-INF, 0.5, 1), (0.8, 0.8, 1), (20, INF, 1)],
        ),
        ("conc,nondetect/2,yes/1,no", {"time": "conc"}, EACH_KIND[:2]),
        ("Number in State,State F or S,State End Time/2,F,100", {}, [(100, 100, 2)]),
        ("time;failures;suspensions/1,5;2;1.200", {}, [(1.5, 1.5, 2), (1.5, INF, 1200)]),
        ("```csv/time,status/1,ＤＥＡＤ/2,alive/```", {}, EVENTS),
        ("Start,End,At risk,Failures/0,1,421,2", {"suspensions": False}, [(0, 1, 2)]),
        ("Start,End,Failures/0,1,2", {"event": False}, [(0, 1, 2)]),
        ("Start,End,Failures/0,1,2", {"weights": False}, [(0, 1, 1)]),
        ("t,a,b/1,2,3", {"failures": "a", "suspensions": "b"}, [(1, 1, 2), (1, INF, 3)]),
        ("weeks/1/2+", {}, EVENTS),
        ("Hours,Censor/1,A/2,B", {"censored_value": "B"}, EVENTS),
        (
            "time,status/1,dead/2,[Not Available]",
            {"event_value": "dead", "censored_value": "[Not Available]"},
            EVENTS,
        ),
        (
            "#Patient\tOverall Survival (Months)\tStatus/#STRING\tNUMBER\tSTRING/#1\t1\t1/"
            "PATIENT_ID\tOS_MONTHS\tOS_STATUS/a\t1\t1:DECEASED/b\t2\t0:LIVING",
            {},
            EVENTS,
        ),
        (
            "OS_MONTHS,OS_STATUS,DFS_MONTHS,DFS_STATUS/5,0:LIVING,1,1:Recurred/9,1:DECEASED,2,0:DiseaseFree",
            {"time": "DFS_MONTHS"},
            EVENTS,
        ),
        ("time,event/1:00,1/2:00:00,0", {"unit": "h"}, EVENTS),
        (
            "born,time,event/45000,45001,1/15.03.2023,45002,0",
            {"origin": "born", "unit": "D"},
            EVENTS,
        ),
        ("Betriebsdauer bis Ausfall/5", {}, [(5, 5, 1)]),
        ("sep=;/left,right,x;a;b/9,9,9;1;2", {"left": "a", "right": "b"}, [(1, 2, 1)]),
    ],
)
def test_the_rows_of_an_export(lines, options, expected):
    assert rows(read(lines, **options)) == expected


def test_a_strict_bound_leaves_its_own_value_out():
    assert fastedf.fit(read("time/<1/1/>=1/3")).cdf_bounds(1)[0] == pytest.approx(5 / 8)
    assert fastedf.fit(read("time/<=1/1/>1/3")).cdf(1) == pytest.approx(1 / 2)


@pytest.mark.parametrize(
    "lines",
    [
        "time,event,serial,cost,age,n_nodes,sex/5,1,1001,20,61,3,1/9,0,1007,500,45,1,0/12,1,1003,30,70,2,1",
        "time,event,Unit No,Part number,Number of repairs/5,1,4,20,0/9,0,9,500,4/12,1,3,30,1",
        "Start,End,Cost,Serial,No./0,1,2,1001,1/1,2,7,1005,2/2,3,12,1007,3/3,*,400,1100,4",
        "left,right,cd4_count,smoking_status/0,4,300,1/1,3,550,0/1,3,420,1/2,*,810,0",
        "age_at_entry,time,event/60,1,1/70,3,1/52,3,0",
        "time,event,enrolled,entry year,Frequency (Hz)/5,1,1,2001,50/9,0,0,2003,60",
        "lower,upper,state/5,5,TX/7,,CA/3,4,OK",
        "lower,upper,status/5,5,1/7,,0/3,4,3/,4,2",
        "left,right,eye,units/1,2,left,hours/1,3,right,hours",
    ],
)
def test_an_ordinary_file_stays_quiet_and_keeps_its_rows(lines):
    sample = read(lines)
    assert sample.weights.tolist() == [1] * lines.count("/")
    assert sample.roles.keys() in ({"left", "right"}, {"time", "event"})


@pytest.mark.parametrize(
    ("lines", "options", "use", "silence"),
    [
        (f"Start,End,Pumpen/{COUNTED}", {}, {"weights": "Pumpen"}, "weights"),
        ("Start,End,N/0,1,2/1,2,3/2,*,4", {}, {"weights": "N"}, "weights"),
        ("time,status,pumps/5,F,1/7,F,2/9,S,300", {}, {"weights": "pumps"}, "weights"),
        ("lower,upper,status/5,5,1/7,7,0/3,4,1", {}, {"event": "status"}, "event"),
        ("time,foo/5,1/9,0", {"time": "time"}, {"event": "foo"}, "event"),
        ("start,time,event/0,1,1/2,3,0", {}, {"trunc_left": "start"}, "trunc_left"),
        (
            "age_at_entry,time,event/60,100,1/70,300,0",
            {},
            {"trunc_left": "age_at_entry"},
            "trunc_left",
        ),
        ("last_inspected,time,event/1,2,1/2,3,0", {}, {"left": "last_inspected"}, "left"),
    ],
)
def test_one_warning_names_the_keyword_to_use_and_that_to_silence(lines, options, use, silence):
    ((keyword, column),) = use.items()
    with pytest.warns(FastEDFWarning, match=f'{keyword}="{column}".* {silence}=False') as caught:
        assert column in read(lines, **options).unused
    assert len(caught) == 1
    assert read(lines, **options, **use).roles[keyword] == column
    assert column in read(lines, **options, **{silence: False}).unused


def test_entry_ages_are_known_by_their_values_but_covariates_are_not():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 10, 200)
    time = entry + rng.exponential(3, 200)

    def table(column):
        return "time,event,v/" + "/".join(f"{t},1,{v}" for t, v in zip(time, column, strict=True))

    with pytest.warns(FastEDFWarning, match='trunc_left="v"'):
        read(table(entry))
    for covariate in (rng.permutation(entry), time / 24, rng.random(200) * time.min()):
        assert read(table(covariate)).unused == ("v",)


@pytest.mark.parametrize(
    ("lines", "options", "message", "n_rows"),
    [
        (
            "time,status/5,DECEASED/9,LIVING/7,[Not Available]",
            {},
            r"\[Not Available\]' in 1 row",
            3,
        ),
        ("time,status/5,A/9,LIVING/7,lost?", {"event_value": "A"}, "'lost\\?'.* as censored", 3),
        ("time,status/1,9/" + "5,2/9,1/" * 20, {"event_value": 2}, "'9' in 1 row", 41),
        ("time,event/-30,1/4,1/6,0/9,1", {}, r"negative duration \(-30\) on line 2", 4),
        ("Start,End,Failures/hours,hours,count/0,1,2/1,*,7", {}, "units on line 2 is skipped", 2),
        ("time,event/-,--/5,1", {}, "units on line 2 is skipped", 1),
        ("time/(days)/5/9", {}, "units on line 2 is skipped", 2),
        ("time,failures,suspensions/1,2,3/2,1,4/Total,3,7", {}, "total on line 4", 4),
        ("Start,End,At risk,Failures/0,1,421,2/1,2,419,7", {}, "'At risk'.*leave out", 2),
        ("Start,End,Deaths,Lost/0,1,2,1/1,2,3,0", {}, "'Lost' are taken to be working", 3),
        ("time,time2,event/0,2,1/1,3,0", {}, 'trunc_left="time" and time="time2"', 2),
        ("Last Inspected,State,State End Time/,F,3/1,F,2", {}, "blank on line 2", 2),
        ("left,right,event/1,1,1/2,,0/3,4,0", {}, "taken to mark the exact values", 3),
    ],
)
def test_a_doubtful_table_is_read_with_one_warning(lines, options, message, n_rows):
    with pytest.warns(FastEDFWarning, match=message) as caught:
        assert len(read(lines, **options)) == n_rows
    assert len(caught) == 1


def test_a_row_of_units_gives_the_unit_and_two_ends_may_be_negative():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastEDFWarning)
        assert read("time,event/[h],/5,1")._time_unit.name == "hours"
    assert rows(read("t,event/-3,1/2,0", left="t", right="t")) == [(-3, -3, 1), (2, INF, 1)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("lower,upper,event/5,5,1/2,9,0", "'event' contradicts the ends on line 3"),
        ("lower,upper,status/5,5,S/2,,F", "'status' contradicts the ends on line 3"),
        ("lower,upper,event/5,5,1/7,7,0/9,9,o", "'o'.* on line 4"),
        ("Start,End,Failures/0,1,2/1,2,about 7/2,*,9", "'about 7'.* on line 3"),
        ("Start,End,Failures/0,1,2/1,2,-7/2,*,9", "negative on line 3"),
        ("x,c,n/2,-1,1/1,0,1", 'coding="surpyval"'),
        ("xl,xr,c/2,2,-1/1,1,0/3,5,2/4,4,1", 'coding="surpyval"'),
        ("time,time2,status/2,NA,2/1,NA,1/3,5,3/4,NA,0", 'coding="r"'),
        ("time1,time2,status/2,1,2/1,1,1/3,5,3/4,1,0", 'coding="r"'),
        ("time,status/5,kaputt/9,LIVING", 'event_value="CODE"'),
        ("time,event/>5,1/9,0", "says failed.* on line 2"),
        ("left,right/<2,5", "bound does not fit.* on line 2"),
        ("time,failures,suspensions/1,2,3/2,1,4/,1,0", "time is missing on line 4"),
        ("Run no,My left thing,My right thing/1,2,3", "not among 'Run no', 'My left thing'"),
        ("NA/9/12", "not among"),
        ("5/abc/9/12", "no header"),
    ],
)
def test_a_table_that_cannot_be_read_safely(lines, message):
    with pytest.raises(DataError, match=message):
        read(lines)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_spaces_inside_quotes_are_kept(delimiter):
    lines = ['left,right,"g"', '1,"2 "," A"', '1,2,"A"', '1,2,"5"" ; b "']
    content = "\n".join(lines).replace(",", delimiter).replace(";", delimiter)
    labels = read_labelled(as_file(content), ["g"])[1]["g"]
    assert labels.tolist() == [" A", "A", f'5" {delimiter} b ']
