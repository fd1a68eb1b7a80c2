"""A test log with time stamps, gaps, units and an instrument, from reading it to saving it."""

import io
import statistics

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from helpers import check, numerical_jacobian, run_python
from matplotlib.figure import Figure

import uncnum as un
from uncnum import plot
from uncnum.pandas import column

RNG = np.random.default_rng(9)
STAMPS = pd.Timestamp("2026-03-01", tz="Europe/Oslo") + pd.to_timedelta(
    np.cumsum(RNG.integers(1, 9, 90)), "s"
)
READINGS = pd.Series(RNG.uniform(1, 2, 90), STAMPS, name="p").mask(
    np.isin(np.arange(90), [0, 7, 8, 9, 40, 89])
)
U = RNG.uniform(0.05, 0.2, 90)
STEPS = [
    lambda s: s.rolling(5).mean(),
    lambda s: s.rolling(6, 2, center=True).sum(),
    lambda s: s.rolling(4, min_periods=0, closed="left").sum(),
    lambda s: s.rolling("20s").mean(),
    lambda s: s.rolling("9s", center=True, closed="neither").sum(),
    lambda s: s.ewm(span=7).mean(),
    lambda s: s.ewm(alpha=0.3, adjust=False, min_periods=3).mean(),
    lambda s: s.ewm(2, ignore_na=True).sum(),
    lambda s: s.ewm(halflife=4).sum(),
    lambda s: s.ewm(halflife="10s", times=STAMPS).mean(),
    lambda s: s.interpolate(),
    lambda s: s.interpolate("time", limit=2, limit_direction="both"),
    lambda s: s.describe([0.1]),
]


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("then", [lambda y: y, np.diff], ids=["", "diff"])
def test_steps_agree_with_pandas_on_floats(step, then):
    gain = un.UValue(1, 0.02)
    found, wanted = step((column(READINGS, U) * gain).unc), step(READINGS)
    pd.testing.assert_series_equal(found.unc.value, wanted)
    slopes = numerical_jacobian(lambda e: then(step(READINGS + e).to_numpy()), np.zeros(90), 1e-6)
    u = np.hypot(np.linalg.norm(slopes * U, axis=1), 0.02 * slopes @ READINGS.fillna(0))
    is_present = ~np.isnan(u)
    np.testing.assert_allclose(then(un.asarray(found)).u[is_present], u[is_present], atol=1e-7)


def test_a_frame_with_units_and_an_instrument():
    meter = un.Instrument("gauge", systematic={"zero": 0.196}, unit="kPa")
    log = pd.DataFrame({"t": STAMPS, "n": 1.0}, STAMPS)
    log["p"], log["A"] = column(READINGS, instrument=meter), column(log["n"], unit="m**2")
    check(un.asarray(log["p"] * log["A"])[1], READINGS.iloc[1], 0.1, "kN", rel=1e-4)
    means = log[["t", "n", "p"]].reset_index(drop=True).unc.rolling("30s", on="t").mean()
    check(means["p"].iloc[50], READINGS.rolling("30s").mean().iloc[50], 0.1, "kPa", rel=1e-4)
    check(
        log["p"].resample("1min").mean().iloc[0],
        READINGS.resample("1min").mean().iloc[0],
        0.1,
        "kPa",
        rel=1e-4,
    )
    assert list(log.unc.describe()) == ["n", "p [kPa]", "A [m²]"]
    with pytest.raises(AttributeError, match="no std"):
        log["p"].unc.rolling(3).std()


def test_long_logs_stay_linear(dense_limit):
    dense_limit(10**6)
    times = pd.to_datetime(np.cumsum(RNG.integers(1, 9, 50000)), unit="s")
    s = column(pd.Series(1.0, times), 0.1)
    counts = pd.Series(1.0, times).rolling("1h").sum()
    np.testing.assert_allclose(s.unc.rolling("1h").mean().unc.u, 0.1 / np.sqrt(counts), rtol=1e-9)
    assert s.unc.rolling(900).sum().unc.u.iloc[-1] == pytest.approx(3)
    assert s.unc.ewm(alpha=0.002).mean().unc.u.iloc[-1] == pytest.approx(
        0.1 * (0.002 / 1.998) ** 0.5
    )


def whole_log():
    return pd.DataFrame(
        {
            "p": column(READINGS, U, unit="kPa"),
            "x": column(READINGS, U) * un.UValue(1, 0.1),
            "plain": READINGS,
            "run": pd.Categorical(["a", "b", None] * 30),
            "note": ["ok", None, "µ"] * 30,
            "count": pd.array([1, None, 3] * 30, "Int64"),
            "wait": STAMPS - STAMPS[0],
            "local": STAMPS.tz_localize(None),
            "band": pd.cut(READINGS, 3),
            7: READINGS > 1.5,
        }
    )


@pytest.mark.parametrize(
    "shaped",
    [
        lambda log: log,
        lambda log: log.reset_index(),
        lambda log: log.set_index(["run", "wait"]),
        lambda log: log.iloc[:0],
    ],
)
def test_saving_whole(shaped):
    log = shaped(whole_log())
    back, series = un.loads(un.dumps([log, log["x"]]))
    pd.testing.assert_frame_equal(back.unc.split(), log.unc.split())
    assert back.dtypes.equals(log.dtypes) and series.name == "x"
    assert not np.nan_to_num(un.asarray(series).u - un.asarray(log["x"]).u).any()
    assert not np.nan_to_num((un.asarray(back["p"]) - un.asarray(log["p"])).m.u).any()


def test_columns_with_units_are_joined_as_arrays():
    metres, millimetres = (pd.Series(column([1.0, 2.0], 0.1, unit=unit)) for unit in ("m", "mm"))
    joined = un.asarray(pd.concat([metres, millimetres.pint.to("m"), metres.shift()]))
    np.testing.assert_allclose(joined.m.value, [1, 2, 0.001, 0.002, np.nan, 1])
    check(joined[5] - joined[0], 0, 0, "m")
    check(metres.diff()[1], 1, 0.02**0.5, "m")


def test_parquet_excel_and_csv(tmp_path):
    log = whole_log()[["p", "x"]].reset_index(drop=True)
    with pytest.raises(TypeError, match=r"unc\.split"):
        log[["x"]].to_parquet(tmp_path / "log.parquet")
    floats = log.unc.split()
    assert list(floats) == ["p [kPa]", "u(p) [kPa]", "x", "u(x)"]
    floats.to_parquet(tmp_path / "log.parquet")
    floats.to_excel(tmp_path / "log.xlsx", index=False)
    np.testing.assert_allclose(pd.read_excel(tmp_path / "log.xlsx")["u(p) [kPa]"][1:5], U[1:5])
    text = log.to_csv()
    for back in (
        pd.read_csv(io.StringIO(text), dtype={"p": "uncertain"})["p"],
        column(pd.read_csv(io.StringIO(text))["p"]),
    ):
        assert back.dtype == log["p"].dtype and back.isna().equals(log["p"].isna())
        check(un.asarray(back)[1:5], READINGS.iloc[1:5], U[1:5], "kPa", rel=0.05)
    check(un.asarray(column(["1.0 ± 0.1 m", "50 ± 2 cm"])), [1, 0.5], [0.1, 0.02], "m")


def test_time_stamps_as_x(Q):
    seconds = (STAMPS - STAMPS[0]).total_seconds().to_numpy()
    y = un.UArray(3 + 0.01 * seconds + RNG.normal(0, 0.1, 90), 0.1)
    wanted = un.fit_line(seconds, y)
    for x in (
        STAMPS,
        pd.Series(STAMPS),
        list(STAMPS.to_pydatetime()),
        STAMPS.tz_localize(None).to_numpy(),
        STAMPS - STAMPS[0],
    ):
        fit = un.fit_line(x, y)
        assert fit.slope.value == pytest.approx(wanted.slope.value)
        assert fit.predict(x[5]).value == pytest.approx(wanted.predict(seconds[5]).value)
    fit = un.fit_line(STAMPS, Q(y, "V"))
    assert fit.slope.units == "volt / second" and "seconds since 2026-02-28T23" in str(fit)
    assert fit.epoch == STAMPS[0].tz_convert(None)
    with pytest.raises(TypeError, match="zone"):
        fit.predict(STAMPS.tz_localize(None))
    ax = plot.band(STAMPS, fit, ax=Figure().subplots())
    assert ax.lines[0].get_xdata()[0] == pytest.approx(STAMPS[0].timestamp() / 86400)


@pytest.mark.parametrize("form", [lambda y: y, list, np.asarray, lambda y: pd.Series(column(y))])
def test_matplotlib_draws_the_values(form):
    y, figure = form(un.UArray([1.0, 2.0], 0.1)), Figure()
    ax = figure.subplots()
    assert ax.plot([0, 1], y)[0].get_xydata().tolist() == [[0, 1], [1, 2]]
    assert ax.scatter(y, y).get_offsets().tolist() == [[1, 1], [2, 2]]
    assert [float(un.nominal(bar.get_height())) for bar in ax.bar([0, 1], y)] == [1, 2]
    ax.axhline(y[0])
    figure.savefig(io.BytesIO())
    with pytest.raises(TypeError, match="drop"):
        float(y[0])


def test_before_the_import_matplotlib_is_refused_with_the_remedy(tmp_path):
    code = """if True:
        import uncnum as un, matplotlib.figure
        try:
            matplotlib.figure.Figure().subplots().plot(un.UArray([1, 2], 0.1))
        except TypeError as error:
            print(error)
    """
    assert "y.value, or import uncnum.plot" in run_python(code, tmp_path)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda m: statistics.mean(m[0]), "np.mean"),
        (lambda m: statistics.stdev(list(m[0])), "np.std"),
        (scipy.linalg.inv, "un.wrap"),
        (scipy.linalg.det, "numpy's function"),
        (scipy.linalg.eigh, "un.wrap"),
        (lambda m: np.savetxt(io.StringIO(), m), "column_stack"),
        (lambda m: np.savez(io.BytesIO(), m), "un.save"),
        (lambda m: np.testing.assert_allclose(m, m.value), "un.nominal"),
    ],
)
def test_code_for_floats_says_what_to_write(call, remedy):
    with pytest.raises(TypeError, match=remedy):
        call(un.UArray([[2.0, 1.0], [1.0, 2.0]], 0.1))


def test_a_constant_fill_is_exact_and_percentiles_keep_their_digits():
    series = pd.Series(column([np.nan, 1.0, 4.0], 0.1))
    filled = series.unc.interpolate("slinear", fill_value=0.0, limit_direction="both")
    assert filled.unc.u.tolist() == [0, 0.1, 0.1]
    check(series.unc.describe([1 / 3])["33.3%"], 2, 0.1 * 5**0.5 / 3)


def test_a_band_over_durations():
    elapsed = pd.to_timedelta([0, 1, 2], "min")
    ax = plot.band(elapsed, un.fit_line(elapsed, [0.0, 1.1, 1.9]), ax=Figure().subplots())
    assert ax.lines[0].get_xdata().tolist() == [0, 60, 120] and ax.get_xlabel() == "s"


def test_a_column_of_text_with_no_cell_filled():
    for cells in ([], [None, None]):
        assert column(pd.Series(cells, dtype=object)).isna().tolist() == [True] * len(cells)
