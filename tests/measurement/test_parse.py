import contextlib
import math

import pint
import pytest
from helpers import check
from hypothesis import given, settings
from hypothesis import strategies as st

import uncnum as un

SPELLINGS = {
    (7.5, 0.2): [
        "7.5±0.2",
        "7.5 +/- 0.2",
        "7.5+-0.2",
        r"7.5 \pm 0.2",
        "(7.5 ± 0.2)",
        "\ufeff7.5\u00a0±\u20090.2\r\n",
        "+7.5 ± .2",
        "7,5(2)",
        "７.５ ± ０.２",
    ],
    (1.234, 0.005): ["1.234(5)", "1.234 (5)", "1,234 ± 0,005"],
    (47.3, 2.1): ["47.3(21)", "47.3(2.1)"],
    (250, 12): ["250(12)"],
    (6.6743e-11, 1.5e-15): ["6.674 30(15)e-11", "6.674 30(15) × 10⁻¹¹"],
    (111.7, 0.9): [
        "(1.117 ± 0.009)e2",
        "(1.117 ± 0.009) E+02",
        "(1.117 ± 0.009) × 10²",
        "1.117(9)x10^2",
        "1.117E+2 ± 9e-1",
    ],
    (-3.2, 0.1): ["−3.2 ± 0.1", "(-3.2+/-0.1)"],
    (80, 4): ["80 ± 5%", "80 ± 5 %"],
    (250, 0): ["250", "250."],
    (4.5, 0.1): ["4,5 ± 0,1"],
    (1234.5, 0.5): ["1,234.5 ± 0.5", "1.234,5 ± 0,5", "1 234,5 ± 0,5", "1'234.5 ± 0.5"],
    (1234567, 5): ["1,234,567 ± 5", "1.234.567 ± 5"],
}


@pytest.mark.parametrize(
    ("text", "wanted"), [(t, w) for w, texts in SPELLINGS.items() for t in texts]
)
def test_numbers(text, wanted):
    x = un.parse(text)
    assert type(x) is un.UValue and (x.value, x.u) == wanted


@pytest.mark.parametrize(
    ("text", "value", "u", "unit"),
    [
        ("(80 ± 5) %", 80, 5, "percent"),
        ("80 % ± 5 %", 80, 5, "percent"),
        ("400 ± 5 ppm", 400, 5, "ppm"),
        ("0.5 % ± 20 ppm", 0.5, 0.002, "percent"),
        ("50 percent ± 2 %", 50, 2, "percent"),
        ("10 ± 2 % / K", 10, 2, "percent/K"),
        ("10 mV/V ± 1 percent", 10, 0.1, "mV/V"),
        ("4 ft ± 1 in", 4, 1 / 12, "ft"),
        ("30° ± 2.5°", 30, 2.5, "degree"),
        ("25 ± 0.5 °C", 25, 0.5, "degC"),
        ("25 ± 0.5 ℃", 25, 0.5, "degC"),
        ("77 °F ± 0.5 °C", 77, 0.9, "degF"),
        ("9.81(2) m/s²", 9.81, 0.02, "m/s**2"),
        ("9.81(2) m s-2", 9.81, 0.02, "m/s**2"),
        ("10 V ± 1 %", 10, 0.1, "V"),
        ("10 V ± 5 ppm", 10, 5e-5, "V"),
        ("10 ± 1% V", 10, 0.1, "V"),
        ("5 ± 0.123 1/s", 5, 0.123, "1/s"),
        ("(5 ± 1) W/(m·K)", 5, 1, "W/m/K"),
        ("(5 ± 1) eV", 5, 1, "eV"),
        ("5 ± 1 inch", 5, 1, "inch"),
        ("5 ± 1 nanometer", 5, 1, "nm"),
        ("20 dBm ± 0.1 dB", 20, 0.1, "dBm"),
        ("12 kΩ", 12, 0, "kiloohm"),
    ],
)
def test_units(ureg, text, value, u, unit):
    q = un.parse(text)
    assert q.units == ureg.Unit(unit)
    check(q.magnitude, value, u)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,234 ± 5", "decimal="),
        ("1.234 ± 0,5", "decimal="),
        ("5 +0.2 -0.1", "asymmetric"),
        ("5 ± -1", "negative"),
        ("", "empty"),
        ("1" * 1001, "limit"),
        ("1 ± 1 m**9**9**9", "not a unit"),
        ("1 ± 1 m**9" + " squared" * 9, "not a unit"),
        ("1 ± 1 m*(9)**99", "not a unit"),
        ("1 ± 1 blorp", "pint knows"),
        ("1 m ± 1 s", "unit"),
        ("1 ± 2 ± 3", "more than one"),
        ("1e999 ± 1", "range"),
        ("1 ± 1e-999", "range"),
        ("6.67 ± 0.02 × 10^-11", "power of ten"),
        ("25 °C ± 1 %", "ambiguous"),
        ("1 2", "grouped"),
        ("(1 ± 2", "bracket"),
        ("about 5", "expected a number"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        un.parse(text)


def test_options():
    check(un.parse("1,234 ± 5", decimal=","), 1.234, 5)
    check(un.parse("1,234 ± 5", decimal="."), 1234, 5)
    check(un.parse("4 ± 0.5 ft", unit="inch").magnitude, 48, 6)
    assert un.dof(un.parse("1 ± 1", dof=4)) == 4
    assert math.isnan(un.parse("nan ± 0.3").value)
    with pytest.raises(ValueError, match="ambiguous"):
        un.parse("25 ± 2 %", unit="degC")
    own = pint.UnitRegistry()
    own.define("smoot = 67 inch")
    check(un.parse("1 ± 0.1 smoot", registry=own) + own.Quantity(1, "inch"), 68, 6.7, "inch")


PIECES = [
    *"0123456789.,()±+-eE%^*/ ²°m",
    "**",
    "10",
    "×",
    "inf",
    "nan",
    "dB",
    "degC",
    "+/-",
    "k=2",
    " per ",
]


@settings(max_examples=1500)
@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join) | st.text().map("1 ± 1 ".__add__))
def test_any_text_parses_or_raises_value_error(text):
    with contextlib.suppress(ValueError):
        x = un.parse(text)
        assert isinstance(getattr(x, "magnitude", x), un.UValue)
