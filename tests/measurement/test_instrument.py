import pickle

import numpy as np
import pint
import pytest
from helpers import check, shown

import uncnum as un
from uncnum import Instrument, of_reading, of_span

Z = 1.959963984540054


def test_design_stage(Q):
    speedometer = Instrument(
        "speed", resolution=5, systematic={"gain": of_reading(0.04)}, unit="mph"
    )
    assert speedometer.stages(60).design.m_as("mph") == shown("3.465545")
    assert un.expanded(speedometer.read(Q(60, "mph").to("m/s"))).U.m_as("mph") == shown("3.465545")
    gauge = Instrument("force", resolution=0.25, systematic={"linearity": 0.2, "hysteresis": 0.3})
    s = gauge.stages(10)
    assert [s.zero_order, s.instrument, s.design] == [0.125, shown("0.360555"), shown("0.381608")]
    assert s.nth_order == s.design and "0.3816" in str(s) and "hysteresis" in str(gauge)


def test_a_transducer_read_through_a_voltmeter(Q):
    meter = Instrument("voltmeter", resolution=Q(10, "uV"), systematic={"gain": of_reading(1e-5)})
    errors = {"linearity": of_reading(0.0025), "sensitivity": of_reading(0.002)}
    transducer = Instrument("transducer", systematic=errors, unit="V")
    assert meter.stages(Q(3, "V")).design.m_as("uV") == shown("30.41381")
    assert transducer.stages(3).design.m_as("mV") == shown("9.604686")
    pressure = meter.read(transducer.read(3)) / Q(1, "V/psi")
    assert un.expanded(pressure).U.m_as("psi") == shown("0.009604735")
    assert [row.label for row in un.budget(pressure, by="group").rows] == [
        "transducer",
        "voltmeter",
    ]


def test_stopwatch():
    watch = Instrument("watch", resolution=0.01, systematic={"rate": of_reading(60 / (30 * 86400))})
    s = watch.stages([10, 600], 0.15)
    assert list(s.design) == [shown("0.00500536"), shown("0.01476148")]
    assert list(s.nth_order) == [shown("0.15000018"), shown("0.15064163")]
    assert watch.stages(10, of_reading(0.015)).nth_order == shown("0.15000018")
    assert watch.stages(1.8 * 3600).instrument == pytest.approx(0.15)


def test_systematic_errors_are_shared_and_resolution_is_not():
    offset = Instrument("a", systematic={"zero": of_span(0.01)}, span=100)
    check(offset.read(30) - offset.read(10), 20, 0)
    gain = Instrument("b", systematic={"gain": of_reading(0.01)})
    assert (gain.read(30) / gain.read(-10)).u < 1e-16
    assert (pickle.loads(pickle.dumps(gain)).read(5) - gain.read(5)).u == 0
    meter = Instrument(
        "c",
        resolution=1,
        systematic={"zero": 0.3, "gain": of_reading(0.02)},
        random={"noise": of_reading(0.1)},
    )
    for mean in (
        meter.read(np.full(1000, 20)).mean(),
        sum(meter.read(20) for _ in range(1000)) / 1000,
    ):
        parts = un.bias_precision(mean)
        assert (
            pytest.approx(0.5) == parts.B
            and pytest.approx(np.hypot(0.5, 2) / Z / 1000**0.5) == parts.P
        )


def test_uniform_resolution():
    check(Instrument("a", resolution=0.6, resolution_model="uniform").read(5), 5, 0.6 / 12**0.5)


def test_temperatures(Q):
    probe = Instrument("t", systematic={"zero": 0.3, "gain": of_reading(0.004)}, unit="degC")
    for reading in (100, Q(212, "degF"), Q(373.15, "K")):
        check(probe.read(reading), 100, 0.5 / Z, "degC")


def test_a_missing_reading_stays_apart():
    meter = Instrument("a", systematic={"gain": of_reading(0.1)}, random={"noise": of_reading(0.1)})
    check(np.nanmean(meter.read([10, np.nan])), 10, 2**0.5 / Z)


def test_bad_data_sheets(Q):
    for call, named in [
        (lambda: Instrument("a", systematic={"x": of_span(0.01)}), r"systematic\['x'\].*span="),
        (lambda: Instrument("a", random={"x": -1}), r"random\['x'\] must"),
        (lambda: Instrument("a", p=95), "p=0.95"),
        (lambda: of_reading(4), "0.04"),
        (lambda: Instrument("a", systematic={"x": Q(1, "percent")}), "of_reading"),
        (
            lambda: Instrument("a", resolution=1, systematic={"x": Q(1, "V")}),
            "resolution has no unit",
        ),
        (lambda: Instrument("a", resolution=1).read(Q(1, "V")), "unit="),
        (lambda: Instrument("a", resolution=Q(1, "uV")).read(3), "unit="),
    ]:
        with pytest.raises(ValueError, match=named):
            call()
    with pytest.raises(pint.DimensionalityError, match="drift"):
        Instrument("a", systematic={"drift": Q(1, "s")}, unit="V")
    with pytest.raises(pint.DimensionalityError, match="unit of x"):
        Instrument("a", resolution=1, unit="V").read(Q(1, "s"))


@pytest.mark.parametrize(
    ("options", "divisor", "of_the_step"),
    [
        ({"distribution": "uniform"}, 3**0.5, 12**0.5),
        ({"distribution": "triangular"}, 6**0.5, 12**0.5),
        ({"distribution": "arcsine", "p": 0.99}, 2**0.5, 12**0.5),
        ({"k": 2}, 2, 4),
        ({"k": 3, "resolution_model": "uniform"}, 3, 12**0.5),
    ],
)
def test_limits_as_bounds_or_with_a_factor(options, divisor, of_the_step):
    limits = {"systematic": {"gain": un.of_reading(0.01)}, "random": {"noise": 0.2}}
    meter = un.Instrument("meter", resolution=0.1, **limits, **options)
    reading, stages = meter.read(50.0), meter.stages(50.0)
    rows = un.budget(reading).rows
    expected = [0.5 / divisor, 0.2 / divisor, 0.1 / of_the_step]
    assert [row.contribution for row in rows] == pytest.approx(expected)
    assert rows[0].distribution == options.get("distribution", "normal")
    assert stages.design == pytest.approx(un.expanded(reading, stages.p).U)
    assert "1 % of reading" in repr(meter) and " 0.2" in repr(meter)


@pytest.mark.parametrize("kind", ["systematic", "random"])
def test_a_sum_is_one_limit(kind):
    offset = un.nominal(un.normal(10, 0, unit="mV"))
    for limit in (un.of_reading(0.005) + 0.02, offset + un.of_reading(0.005) + un.of_span(0.0005)):
        options = {"unit": "V", "span": (-10, 10), "distribution": "uniform"}
        meter = un.Instrument("meter", **{kind: {"accuracy": limit}}, **options)
        bounds = [0.07, 0.03, 0.02, 0.04, 0.07]
        assert meter.read([-10, -2, 0, 4, 10]).m.u * 3**0.5 == pytest.approx(bounds)
        assert un.worst_case(meter.read([10, -10])).m == pytest.approx([0.07, 0.07])
        assert len(un.budget(meter.read(-10)).rows) == 1
        assert "0.5 % of reading + 0.02 V" in repr(meter)


def test_a_shared_sum_cancels_only_what_it_must():
    meter = un.Instrument("meter", k=1, systematic={"accuracy": un.of_reading(0.005) + 0.02})
    assert (meter.read(10) - meter.read(4)).u == pytest.approx(0.03)
    assert (meter.read(-4) - meter.read(-4)).u == 0
    assert (meter.read(10) - meter.read(-10)).u == pytest.approx(0.07 * 2**0.5)
    assert meter.read([1e-9, -1e-9]).mean().u == pytest.approx(0.02)  # the offset stays


def test_a_span_from_its_ends_on_an_offset_scale():
    ends = tuple(un.nominal(un.normal(x, 0, unit="degF")) for x in (32, 212))
    probe = un.Instrument("probe", unit="degC", span=ends, systematic={"e": un.of_span(0.01)})
    assert probe.stages(20).instrument.m_as("delta_degC") == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2, "p": 0.95}, "one of p and k"),
        ({"k": 2, "distribution": "uniform"}, "bounds"),
        ({"distribution": "square"}, "'uniform'"),
        ({"span": (10, 0)}, "in that order"),
        ({"systematic": {"e": un.of_reading(0.01) + -1}}, "positive"),
    ],
)
def test_refused_data_sheets(options, message):
    with pytest.raises(ValueError, match=message):
        un.Instrument("meter", **options)
