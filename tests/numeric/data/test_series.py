"""Times, clocks and selection, on Python objects."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from numeric.data import Clock, as_panel, as_series, load_example
from numeric.errors import DataError, InputError


def ramp(index):
    return pd.Series(np.arange(len(index), dtype=float), index, name="r")


@pytest.mark.parametrize(
    ("step", "years"),
    [("MS", 1 / 12), ("ME", 1 / 12), ("BME", 1 / 12), ("BMS", 1 / 12), ("WOM-3WED", 1 / 12),
     ("QE", 0.25), ("QS-FEB", 0.25), ("6MS", 0.5), ("YE", 1), ("W", 7 / 365.25),
     ("28D", 28 / 365.25), ("h", 1 / 24 / 365.25)],
)  # fmt: skip
def test_steps(step, years):
    series = as_series(ramp(pd.date_range("2000-01-01", periods=30, freq=step)))
    assert series.times == pytest.approx(years * np.arange(30), rel=1e-14)
    assert [series.clock.time_of(date) for date in series.dates] == series.times.tolist()


@pytest.mark.parametrize("step", ["MS", "ME", "QE", "YS", "D", "h"])
def test_a_saved_clock_goes_on_past_the_last_observation(step):
    dates = pd.date_range("2019-02-01", periods=40, freq=step)
    saved = json.dumps(as_series(ramp(dates[:20])).clock.to_dict())
    clock = Clock.from_dict(json.loads(saved))
    assert [clock.date_of(t) for t in as_series(ramp(dates)).times] == dates.tolist()


@pytest.mark.parametrize(
    "change",
    [{"convention": []}, {"origin": None}, {"origin": "soon"}, {"dt": -1}, {"stretch": "1"}],
)
def test_a_damaged_clock_is_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Clock.from_dict(load_example("tbill").clock.to_dict() | change)


def test_forced_steps_keep_the_dates_at_both_ends():
    series = as_series(ramp(pd.bdate_range("2020-01-01", periods=100)), dt="1/252")
    assert series.times == pytest.approx(np.arange(100) / 252)
    assert series.clock.time_of(series.dates[-1]) == pytest.approx(99 / 252)
    assert series.clock.date_of(99 / 252) == series.dates[-1]
    assert not series.warnings


def test_origin():
    months = ramp(pd.date_range("2001-03-31", periods=3, freq="ME"))
    assert as_series(months, origin=2000).times * 12 == pytest.approx([14, 15, 16])
    days = ramp(pd.date_range("2001-01-01", periods=2))
    assert as_series(days, origin="2001-01-02").times * 365.25 == pytest.approx([-1, 0])


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        (1998, "1998", "1998-01-01", "1998-12-31 12:00"),
        ("1998-02", "1998Q2", "1998-02-01", "1998-06-30 12:00"),
        ("1998-02-03 12:00", "19980204", "1998-02-03 12:00", "1998-02-04 12:00"),
        (pd.Timestamp("1998-02-03"), pd.Period("1998-03"), "1998-02-03", "1998-03-31 12:00"),
    ],
)
def test_start_and_end_are_inclusive(start, end, first, last):
    series = as_series(ramp(pd.date_range("1997", "2000", freq="12h")), start=start, end=end)
    assert series.dates[[0, -1]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]
    assert series.times[0] == 0


def test_resampling_takes_the_last_observation_of_whole_periods():
    daily = ramp(pd.bdate_range("2021-01-01", "2021-04-09"))
    monthly = as_series(daily, resample="monthly")
    assert monthly.values.tolist() == daily.resample("ME").last()[:3].tolist()
    assert monthly.times * 12 == pytest.approx([0, 1, 2])
    weekly = as_series(daily, resample="weekly")
    assert weekly.values.tolist() == daily.resample("W-FRI").last().tolist()


MONTHS = pd.date_range("2020-02-01", periods=4, freq="MS")
VALUES = [1.0, np.nan, 3.0, 4.0]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (pd.Series(VALUES, MONTHS), {}),
        (pd.Series(VALUES, MONTHS)[::-1], {}),
        (pd.Series(VALUES, MONTHS.tz_localize("Europe/Berlin")), {}),
        (pd.Series(VALUES, MONTHS.to_period("M")), {}),
        (pd.Series(VALUES, MONTHS.strftime("%b %Y"), dtype="Float64"), {}),
        (pd.Series(["1", ".", "3", "4"], MONTHS.date), {}),
        (pd.DataFrame({"r": VALUES}, MONTHS), {}),
        (pd.DataFrame({"when": MONTHS, "r": VALUES}), {}),
        (pd.Series(VALUES, np.arange(4) / 12), {}),
        (pd.Series(VALUES), {"dt": 1 / 12}),
        ([1, None, 3, 4], {"dt": "1/12"}),
        ([1, -999.99, 3, 4], {"times": MONTHS}),
        (np.ma.masked_equal([1, 0, 3, 4], 0), {"times": np.arange(4) / 12}),
    ],
)
def test_every_form_gives_the_same_series(data, options):
    series = as_series(data, **options)
    assert series.values.tolist() == [1, 3, 4]
    assert series.times * 12 == pytest.approx([0, 2, 3])
    assert series.to_dict()["n_missing"] == 1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, np.inf], {"dt": 1}, "infinite at position 1"),
        (pd.Series([1, 2, -np.inf, 3], MONTHS), {}, "infinite .*2020-04-01"),
        ([1, 2], {}, "dt"),
        ([1, 2], {"dt": 0}, "positive"),
        ([1, 2], {"dt": "1/0"}, "positive"),
        ([1, 2], {"dt": 1, "times": [0, 1]}, "not both"),
        ([1, 2], {"times": [0]}, "2 observations"),
        ([1, 2], {"times": [0, np.nan]}, "position 1"),
        ([1, 2], {"times": [1, 1]}, "two values"),
        ([1, 2], {"dt": 1, "start": 1990}, "no dates"),
        ([np.nan], {"dt": 1}, "No row"),
        ([], {"dt": 1}, "no observations"),
        ([1, "x"], {"dt": 1}, "'x' at position 1"),
        ([1j], {"dt": 1}, "real numbers"),
        (np.ones((3, 2)), {"dt": 1}, "One column"),
        ("rates.csv", {}, "read_rates"),
        (ramp(MONTHS), {"end": 1990}, "runs from 2020-02-01 to 2020-05-01"),
        (ramp(MONTHS), {"end": "01/02/2020"}, "which date"),
        (ramp(MONTHS), {"resample": "daily"}, "weekly or monthly"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises((DataError, InputError), match=message):
        as_series(data, **options)


def test_a_series_owns_its_data():
    values, times = np.array([1.0, 2, 3]), np.array([2.0, 3, 4])
    dates = np.array(["2020-01", "2020-02", "2020-03"], "M8[us]")
    frame = pd.DataFrame(values, pd.DatetimeIndex(dates, copy=False), copy=False)
    made = [as_series(values, times=times), as_series(frame[0]), as_panel(frame)]
    values[:], times[:], dates[:] = 0, 0, dates[0]
    assert [one.values.ravel().tolist() for one in made] == [[1, 2, 3]] * 3
    assert made[0].times.tolist() == [2, 3, 4]
    assert made[1].label(2) == made[2].label(2) == "2020-03-01"
    assert as_series(made[0]) is made[0]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copied_series_stays_read_only_and_keeps_its_warnings(clone):
    series = clone(as_series([1, 2, 3], times=[0, 2, 1]))
    assert not series.values.flags.writeable and not series.times.flags.writeable
    assert [warning.code for warning in series.warnings] == ["rows-out-of-order"]


@pytest.mark.parametrize(
    ("step", "dt", "unit"),
    [*((step, 1 / days, "years") for step in "BD" for days in (250, 252, 260, 365)),
     ("W", 1 / 52, "years"), ("MS", 1 / 12, "years"), ("YS", 1, "years"), ("B", None, "years"),
     ("D", 1, "days"), ("B", 1, "business days"), ("W", 1, "weeks"), ("D", 1 / 7, "weeks"),
     ("MS", 1, "months"), ("QS", 3, "months"), ("QS", 1, "quarters"), ("h", 1, "steps"),
     ("QS", 1 / 12, "units of time"), ("W", 1 / 252, "units of time")],
)  # fmt: skip
def test_dt_that_disagrees_with_the_dates_changes_the_unit_and_warns(step, dt, unit):
    series = as_series(ramp(pd.date_range("2000-01-03", periods=80, freq=step)), dt=dt)
    assert Clock.from_dict(series.clock.to_dict()).time_unit == unit
    codes = [warning.code for warning in series.warnings]
    assert codes == ["dt-disagrees-with-dates"] * (unit != "years")


def test_time_without_dates_is_in_years():
    assert as_series([1, 2], dt=1).clock.time_unit == "years"


def test_a_slice_keeps_its_times_labels_and_own_missing_values():
    part = as_series([1, np.nan, 2, 3, np.nan, 3, 5], dt=0.5, percent=True)[2:4]
    assert (part.times.tolist(), part.label(1)) == ([1.5, 2.5], "position 5")
    assert part.describe() == (
        "rate: 2 observations, t = 1.5 to 2.5, steps of 0.5, 1 missing, 100% repeated, "
        "divided by 100"
    )


def test_warnings():
    def said(data, **options):
        return " ".join(map(str, as_series(data, **options).warnings))

    days = ramp(pd.date_range("2020-01-01", periods=31))
    assert '`resample="weekly"`' in said(days // 7) and "87%" in said(days // 7)
    assert not said(days // 7, resample="weekly")
    assert "most of the range" in said(days.rename({days.index[-1]: pd.Timestamp("2202-01-31")}))
    gap = ramp(pd.date_range("2020", periods=9, freq="MS").delete(4))
    assert "between 2020-04-01 and 2020-06-01" in said(gap, dt=1 / 12)


def test_panel():
    panel = as_panel(pd.DataFrame({"a": VALUES, "b": [5, 6, 7, 8]}, MONTHS))
    assert (panel.columns, panel.values.tolist()) == (("a", "b"), [[1, 5], [3, 7], [4, 8]])
    assert as_panel(as_series([1, 2], dt=1)).values.tolist() == [[1], [2]]


def test_a_panel_may_keep_rows_with_gaps():
    panel = as_panel([[1, np.nan], [np.nan, np.nan], [3, 4]], dt=1, keep_gaps=True)
    np.testing.assert_array_equal(panel.values, [[1, np.nan], [3, 4]])
    assert (panel.times.tolist(), panel.to_dict()["n_missing"]) == ([0, 2], 1)
    assert as_panel(panel, keep_gaps=True) is panel
    with pytest.raises(DataError, match="whole rows"):
        as_panel(panel)
