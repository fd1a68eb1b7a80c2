import math
import re

import pint
import pytest
from helpers import check
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import _codata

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
    (432, 12): ["432 (± 12)", "432(+/-12)", "432 ± 24, k = 2", "432 ± 24 k=2", "432 ± 24 (2σ)"],
    (34.5, 1.2): [
        "3.45E1(12)",
        "3.45(12) e1",
        "3.45D+01(12)",
        "34.5 ± 3.6 (3 sigma)",
        "34.5 ± 1.2 (SD)",
    ],
    (1.5, 0.2): [r"$1.5 \pm 0.2$", r"1.5$\pm$0.2", r"$1{,}5 \pm 0{,}2$", "1.5 ± 0.4 (k = 2, 95 %)"],
    (6.674e-11, 2e-14): [
        "6.674(2)×10−11",
        "(6.674 ± 0.002) x 10-11",
        "(6.674 ± 0.002) 10^-11",
        r"$(6.674 \pm 0.002) \times 10^{-11}$",
        "6.674 e-11 ± 0.002 e-11",
        "6.674e-11 ± 2e-14",
    ],
    (7.2973525643e-3, 1.1e-12): ["7.297 352 5643(11) e-3"],
    (2.5, 0.03): [
        "2.50 +/- 0.03 (1.20%)",
        "2.50 ± 0.03 (1 %)",
        "2.5 ± 3e-2",
        "2.5 ± 1.2 % of reading",
    ],
    (0.5, 0.312): ["0.500 +/- 0.312 (62.40%)"],
    (1.0, 2e-05): ["1.0 ± 2e-05", "1 ± 2e-5", "1.0+/-2e-05"],
    (9.8, 1.2e-11): ["9.8 ± 1.2e-11", "9.8e0 ± 1.2e-11"],
    (1, 1e-9): ["1 ± 1e-9"],
    (1e-20, 0.1): ["1e-20 ± 0.1"],
    (6.62607015e-34, 0): ["6.626 070 15 e-34"],
    (-1.5e-3, 1e-4): ["-(1.5 ± 0.1) × 10^-3", "-1.5 10^-3 ± 1e-4", "-1.5e-3 ± 0.0001"],
    (0.15, 2.15e-5): ["0.15 ± 2.15E-05"],
    (5.2, 0.3): ["5.2 ± 0.3 (mean ± SD)", "5.2 ± 0.3 SD", "5.2 ± 0.6 (k = 2; approx. 95 %)"],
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
        ("5.0 ± 0.2 % v/v", 5, 0.2, "percent"),
        ("5.0 ± 0.2 wt%", 5, 0.2, "percent"),
        ("5.0 ± 0.2 % (m/m)", 5, 0.2, "percent"),
        ("50 ± 2 %RH", 50, 2, "percent"),
        ("50 % r.h. ± 2 %", 50, 2, "percent"),
        ("50 %RH ± 2 % of reading", 50, 1, "percent"),
        ("400 ± 5 ppmv", 400, 5, "ppm"),
        ("25 ± 0.5 deg C", 25, 0.5, "degC"),
        ("77 ± 1 degrees Fahrenheit", 77, 1, "degF"),
        ("25 ± 0.5 oC", 25, 0.5, "degC"),
        (r"$25 \pm 0.5\,^\circ\mathrm{C}$", 25, 0.5, "degC"),
        ("40 ± 1 Nm", 40, 1, "N*m"),
        ("40 ± 1 rad/kNm", 40, 1, "rad/(kN*m)"),
        ("40 ± 1 Nm-2", 40, 1, "N/m**2"),
        ("40 ± 1 N-m", 40, 1, "N*m"),
        ("1.0 ± 0.1 mPas", 1, 0.1, "mPa*s"),
        ("2.7 ± 0.1 g/cm3", 2.7, 0.1, "g/cm**3"),
        ("9.8 ± 0.1 m/s2", 9.8, 0.1, "m/s**2"),
        ("9.8 ± 0.1 m.s-2", 9.8, 0.1, "m/s**2"),
        ("5 ± 1 W/(m2 K)", 5, 1, "W/m**2/K"),
        ("760 ± 1 mm Hg", 760, 1, "mmHg"),
        ("12 ± 1 mmH2O", 12, 1, "mmH2O"),
        ("12 ± 1 fl oz", 12, 1, "fluid_ounce"),
        ("12 ± 1 [µ m]", 12, 1, "um"),
        ("１２ ± １ ㎏", 12, 1, "kg"),
        ("432 (± 12) m", 432, 12, "m"),
        ("432 m (± 5 %)", 432, 21.6, "m"),
        ("(30.1 ± 0.1) a", 30.1, 0.1, "year"),
        ("8.02 ± 0.01 d", 8.02, 0.01, "day"),
        ("6.674 m ± 0.002e-3 m", 6.674, 2e-6, "m"),
        ("10 ± 0.2 mm, k = 2", 10, 0.1, "mm"),
        ("10 V ± 2 µV/V", 10, 2e-5, "V"),
        ("2 mV/V ± 2 µV/V", 2, 2e-3, "mV/V"),
        ("100 V ± 2 mV (0.002%)", 100, 0.002, "V"),
        ("1.5 ± 0.2 (2σ) Ma", 1.5, 0.1, "megayear"),
        ("4.7e-6 ± 1e-7 F", 4.7e-6, 1e-7, "farad"),
        ("4 ± 1 nV/√Hz", 4, 1, "nV/Hz**0.5"),
        (r"$50 \pm 1\,\Omega$", 50, 1, "ohm"),
        ("12 kΩ", 12, 0, "kiloohm"),
        ("400 ppm ± 2 % of reading", 400, 8, "ppm"),
        ("5 PPM ± 1 ppm", 5, 1, "ppm"),
        ("12 ± 1 kn", 12, 1, "knot"),
        ("12 ± 1 mS/s", 12, 1, "millisiemens/s"),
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
        ("6.674 ± 0.002e-11", r"\(6.674 ± 0.002\)e-11 or 6.674e0 ± 0.002e-11"),
        (r"1.2 \pm 1.1e-11", "ambiguous"),
        ("6.67 ± 1.20E-11", "ambiguous"),
        ("12 ± 3 e-5", "ambiguous"),
        ("12 ± 3e5", "ambiguous"),
        ("6.674 × 10^-11 ± 0.002", "ambiguous"),
        ("661.657 3", r"661.6573.* or 661.657\(3\)"),
        ("1274.5 12 keV", "nuclear"),
        ("(19.75)", "19.75 or -19.75"),
        ("(1,234.50) kg", "accounts"),
        ("10 ± 9.5 (95%)", "coverage probability of 95 % or a relative"),
        ("2.50 ± 0.03 (5 %)", "ambiguous"),
        ("10 (5 %)", "there is none"),
        ("4.7k", "boltzmann_constant or thousands"),
        ("4.7M ± 5 %", "multiplier"),
        ("3V3", "multiplier"),
        ("7.0 ± 0.1 pH", "picohenry or acidity"),
        ("12.5 ± 0.3a", "footnote"),
        ("12.5 ± 0.3 bc", "footnote"),
        ("25C", "°C"),
        ("4.2 ± 0.1 kJ/kg·K", r"\(kJ/kg\)·K or kJ/\(kg·K\)"),
        ("5 ± 1 W/m2 K", "ambiguous"),
        ("5 ± 1 W/mK", r"W/\(m·K\)"),
        ("9.8 ± 0.1 ms-2", "millisecond"),
        ("5 ± 1 cfm", "centifermi"),
        ("5 ± 1 V ac", "ambiguous"),
        ("5 ± 1 bar(g)", "gauge"),
        ("5 ± 1 mg N/L", "element"),
        ("5.0 ± 0.2 % C", "ambiguous"),
        ("5 ± 1 mil", "thou"),
        ("1.2 × 103", "superscript"),
        ("10 V ± 1 % FS", "span"),
        *[
            (text, "ambiguous")
            for text in [
                *("6.02 × 10^23 ± 0.1", "6.02 × 10^-3 ± 0.1", "4.25 ± 1.1e5", "35 ± 2e-9 m"),
                *("3.5 +/- 1.2e-10 mol/L", "12.5 ± 0.3 % T", "50 ± 2 % N2", "25 ± 1 C", "25.0(5)C"),
                *("10 ± 1 mV/C", "4.7 ± 0.1 k ohm", "5 ± 1 M Ω", "5 ± 1 a.u", "5 ± 1 Gt C"),
                *("1.5 a ± 0.1", "1.5 ± 0.1 (a)", "1.5(1)a", "1.5 ± 0.1e", "5 ± 1 W/m2K"),
                *("4.2 ± 0.1 J/g°C", "5 ± 1 mR/h"),
            ]
        ],
        ("2.1 ± 0.1 (p = 5%)", "between 50"),
        ("400 ppm ± 2 %", "% of the value or a difference in %"),
        *[(f"2.5 ± 0.1 {unit}", "samples") for unit in ("MS/s", "kS/s", "GS/sec", "S/s", "MS s-1")],
        *[(f"12 ± 1 {unit}", "knot or kilotonne") for unit in ("kt", "kt/yr")],
        *[(f"12 ± 1 {unit}", "ambiguous") for unit in ("nt", "cts/s", "kbp", "mgal", "uh", "MBtu")],
        ("about 5", "expected a number"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        un.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        *("5 ± 1 (", "5(1", "5 ± 1)", "5-7", "2024-01-02", "12:30", "1/2", "5 1/2", "<0.5", "10^3"),
        *("5 ± 1 (n = 3)", "5 ± 1 (stat)", "5 ± 1*", "5 ± 1,", "19.75-", "5 '", "5(1)(2)", "5 [1"),
    ],
)
def test_a_unit_is_not_blamed_for_what_is_none(text):
    with pytest.raises(ValueError) as caught:
        un.parse(text)
    assert not re.search("not a unit|EOF|pint", str(caught.value))


@pytest.mark.parametrize(
    "level",
    [
        "(95 %)",
        "(95% CI)",
        "[95 % C.L.]",
        "at 95 % confidence",
        "(p = 95 %)",
        "(p = 0.95)",
        "95% CI",
    ],
)
def test_a_coverage_probability(level):
    check(un.parse(f"10.0 ± 0.4 m {level}"), 10, "0.204085", "m")


def test_a_unit_argument_with_two_readings_keeps_pints_and_warns(ureg):
    with pytest.warns(un.UncertaintyWarning, match=r"J/\(kg·K\)"):
        assert un.normal(1, 0.1, unit="J/kg*K").units == ureg.Unit("J*K/kg")
    assert un.normal(1, 0.1, unit="deg C").units == ureg.degC


def test_every_inexact_row_of_codata(ureg):
    """scipy ships the table as text, with the exponent on both numbers."""
    table = max(name for name in dir(_codata) if name.startswith("txt"))
    rows = [row for row in getattr(_codata, table).splitlines() if "(exact)" not in row]
    assert len(rows) >= 273  # in the table of 2018, which an older scipy ships; 274 in that of 2022
    for row in rows:
        value, u, unit = (row[a:b].strip() for a, b in ((60, 85), (85, 110), (110, None)))
        wanted, wanted_u = (float(number.replace(" ", "")) for number in (value, u))
        found = un.parse(f"{value} ± {u} {unit}")
        assert getattr(found, "units", None) == (ureg.Unit(unit) if unit else None)
        check(getattr(found, "magnitude", found), wanted, wanted_u, rel=0)


@pytest.mark.parametrize(
    ("name", "size", "unit"),
    [
        ("ppb", 1e-9, ""),
        ("ppbv", 1e-9, ""),
        ("y", 365.25, "day"),
        ("mm/y", 1 / 365.25, "mm/day"),
        ("y-1", 1 / 365.25, "1/day"),
        ("gpm", 3.785411784, "L/min"),
        ("gpm/ft2", 3.785411784, "L/min/ft**2"),
        ("kW/gpm", 1 / 3.785411784, "kW*min/L"),
        ("sccm", 101325e-6 / 60, "Pa*m**3/s"),
        ("cpm", 1 / 60, "1/s"),
        ("MSa/s", 1e6, "1/s"),
        ("mTorr", 101.325 / 760, "Pa"),
    ],
)
def test_everyday_units_that_pint_lacks(ureg, name, size, unit):
    for q in (un.parse(f"12 ± 1 {name}"), un.normal(12, 1, unit=name)):
        check(q.m_as(unit), 12 * size, size)
        assert un.parse(un.format_value(q)).units == q.units
    assert not any(name in ureg for name in ("ppb", "y", "gpm", "sccm", "cpm"))


@pytest.mark.parametrize("name", ["ppb", "sccm"])
def test_an_everyday_unit_prints_under_its_own_name(name):
    q = un.normal(12, 1, unit=name)
    assert un.format_value(q) == f"(12.0 ± 1.0) {name}"
    assert un.format_value(q, style="latex").endswith(rf"\mathrm{{{name}}}")


def test_parts_per_billion_beside_other_ratios():
    for text in ("400 ppb ± 5 ppb", "0.4 ppm ± 5 ppb", "400 ± 5 ppb"):
        check(un.parse(text).m_as(""), 400e-9, 5e-9)


def test_a_users_own_definition_wins_and_the_error_shows_how_to_write_one():
    own = pint.UnitRegistry()
    check(un.parse("1 ± 0.1 gpm", registry=own).m_as("L/min"), 3.785411784, 0.3785411784)
    own.define("gpm = imperial_gallon / minute")
    check(un.parse("1 ± 0.1 gpm", registry=own).m_as("L/min"), 4.54609, 0.454609)
    with pytest.raises(ValueError, match="define") as caught:
        un.parse("30 ± 1 mpg", registry=own)
    own.define(re.search(r"define\('(.*)'\)", str(caught.value))[1])
    check(un.parse("30 ± 1 mpg", registry=own).m_as("mile/gallon"), 30, 1)


@pytest.mark.parametrize(
    "text",
    [
        "429228004229873.13(12)",
        "429228004229873.1(1) Hz",
        "1.2345678901234567890(12)",
        "9007199254740993 ± 1",
        "-4.2922800422987313(12)e14",
        "429228004229873.13 Hz ± 120 mHz",
        "1.00000000000000011 ± 1e-10 ppm of reading",
        "429228004229873.1 ± 1.0 (k = 2)",
        "(1 ± 0.1) + 429228004229873.13(12)j",
        "(429228004229873.13 + 1j) ± 0.1",
        "429228004229873.13(12) ∠ 30°",
    ],
)
def test_more_digits_than_a_float_holds(text):
    with pytest.warns(un.UncertaintyWarning, match="subtract a reference value"):
        un.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "2.00231930436092(36)",
        "429228004229873.1(7)",  # 11 steps of 1/16
        "429228004229873.125(12)",  # a float
        "3.14159265358979323846",
    ],
)
def test_digits_that_a_float_holds_well_enough(text):
    assert un.parse(text).value == float(text.partition("(")[0])


def test_a_percentage_beside_a_value_in_percent():
    with pytest.raises(ValueError, match="percentage points"):
        un.parse("12.0 ± 1.5%", unit="percent")
    check(un.parse("12.0 ± 1.5 % of reading", unit="percent"), 12, 0.18, "percent")
    check(un.parse("12.0 ± 1.5%", unit="ppm"), 12, 0.18, "ppm")


def test_decibels_per_length():
    assert un.format_value(un.parse("0.20 ± 0.01 dB/km")) == "(0.200 ± 0.010) dB/km"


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


NUMBERS = st.from_regex(r"-?[0-9]{1,4}([.,][0-9]{1,4})?( ?e-?[0-9]{1,2}|×10⁻³)?", fullmatch=True)
UNITS = st.lists(
    st.sampled_from([*"msKNgaVW%°/·*() 23", "kg", "Pa", "-1", "^2", "**0.5", "°C", "dB", "ppm"]),
    max_size=5,
).map("".join)
WELL_FORMED = st.builds(
    str.format,
    st.sampled_from(["{0} ± {1} {2}{3}", "({0} ± {1}) {2}{3}", "{0}({1}){2}", "{0} {2} ± {1} %"]),
    NUMBERS,
    NUMBERS.map(lambda number: number.lstrip("-")),
    UNITS,
    st.sampled_from(["", " (95 %)", ", k = 2"]),
)


@pytest.mark.filterwarnings("ignore:a float holds about 16 digits")
@settings(max_examples=2000)
@given(
    WELL_FORMED
    | st.text()
    | st.lists(st.sampled_from(PIECES)).map("".join)
    | st.text().map("1 ± 1 ".__add__)
)
def test_whatever_is_accepted_prints_and_parses_back(text):
    try:
        x = un.parse(text)
    except ValueError as error:
        assert not re.search("EOF|token", str(error).replace(text, ""))
        return
    for style in ("plain", "ascii", "concise"):
        again = un.parse(un.format_value(x, digits=17, style=style))
        assert format(getattr(again, "units", "dimensionless")) == format(
            getattr(x, "units", "dimensionless")
        )
        ours, theirs = (getattr(y, "magnitude", y) for y in (x, again))
        assert theirs.u == pytest.approx(ours.u, rel=1e-15, abs=0, nan_ok=True)
        slack = 1e-16 * ours.u if math.isfinite(ours.u) else 0
        assert theirs.value == pytest.approx(ours.value, rel=0, abs=slack, nan_ok=True)
    assert repr(un.parse(repr(ours))) == repr(ours)
