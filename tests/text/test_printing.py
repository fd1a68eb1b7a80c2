import decimal
import io
import types
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uncnum as un
from uncnum import UValue


@pytest.mark.parametrize(
    ("value", "u", "spec", "text"),
    [
        (813.7, 21.3, "", "814 ± 21"),
        (47.3, 2.1, "S", "47.3(21)"),
        (1, 0.0996, "", "1.00 ± 0.10"),
        (1e-5, 2e-7, "", "(1.000 ± 0.020)e-05"),
        (2.675, 0.125, "", "2.68 ± 0.12"),
        (2.665, 0.135, "", "2.66 ± 0.14"),
        (47312, 204, "", "47310 ± 200"),
        (47312, 204, "S", "47310(200)"),
        (4.7312e9, 2.04e7, "", "(4.731 ± 0.020)e+09"),
        (50000838.0, 31.66, "", "50000838 ± 32"),
        (-0.001, 1, "", "0.0 ± 1.0"),
        (111.6676, 0.8704, ".1uS", "111.7(9)"),
        (111.6676, 0.8704, ".1ueS", "1.117(9)e+02"),
        (3, 0.2, ".3f", "3.000 ± 0.200"),
        (999.9, 20, ".2e", "(1.00 ± 0.02)e+03"),
        (1234.5, 2.5, "+,.1f", "+1,234.5 ± 2.5"),
        (3, 0.2, "12.1f", "   3.0 ± 0.2"),
        (3, 0.2, "*<12.1u", "3.0 ± 0.2***"),
        (3, 0.2, "011.1f", "003.0 ± 0.2"),
        (3.14159, 0.0271, ".3g", "3.14 ± 0.03"),
        (0.123, 0.005, ".1%", "(12.3 ± 0.5)%"),
        (6.674e-11, 1.5e-14, ".2ueSL", r"6.6740(15) \times 10^{-11}"),
        (6.674e-11, 1.5e-14, "SL", r"6.6740(15) \times 10^{-11}"),
        (6.674e-11, 1.5e-14, ".1uP", "(6.674 ± 0.002)×10⁻¹¹"),
        (6.674e11, 1.5e8, "SP", "6.6740(15)×10¹¹"),
        (1234.5, 2.3, ".3g", "1234 ± 2"),
        (1234.5, 2.3, ".1e", "(1.234 ± 0.002)e+03"),
        (3, 0.004, ".2f", "3.000 ± 0.004"),
        (3, 0.006, ".2f", "3.00 ± 0.01"),
        (3, 0, ".2f", "3.00 ± 0"),
        (1, 1e-300, ".2f", "(1.0 ± 1.0e-300)"),
        (inf, 1, "", "inf ± 1.0"),
        (2, inf, "", "2.0 ± inf"),
        (nan, nan, "S", "nan ± nan"),
        (1e-323, 5e-324, "", "(1.00 ± 0.50)e-323"),
        (5, 0, "", "5.0 ± 0"),
        (1, 1e-300, "", "(1.0 ± 1.0e-300)"),
        (1.2346, 0.0123, ".uf", "1.235 ± 0.012"),
        (1.2346, 0.0123, "14.f", " 1.235 ± 0.012"),
        (1.2346, 0.0123, ".1ufp", "(1.23 ± 0.01)"),
        # round-off
        (100.00000000000003, 2e-16, ".2f", "100.00 ± 0.00"),
        (100.00000000000003, 2e-31, ".2f", "100.00 ± 0.00"),
        (-100.00000000000003, 3e-13, ".2fS", "-100.00(0)"),
        (0.9999999999999999, 2e-18, ".1%", "(100.0 ± 0.0)%"),
        (100.00000000000003, 2e-16, ".2e", "(1.00 ± 0.00)e+02"),
        (100.00000000000003, 2e-16, ".4g", "100.0 ± 0.0"),
        # small, but no round-off
        (100, 4e-13, ".2f", "100.0000000000000 ± 0.0000000000004"),
        (1.6e-19, 2e-27, ".2e", "(1.60000000 ± 0.00000002)e-19"),
        (429228004229873.0, 0.0001, ".0f", "429228004229873.0000 ± 0.0001"),
    ],
)
def test_format(value, u, spec, text):
    with decimal.localcontext(prec=2):  # the user's context must not matter
        assert format(UValue(value, u), spec) == text


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [(0.827, 0.119, "0.83 ± 0.12"), (0.827, 0.367, "0.8 ± 0.4"), (1.23456, 0.95, "1.2 ± 1.0")],
)
def test_pdg_rule(value, u, text):
    assert un.format_value(UValue(value, u), digits="pdg") == text


@pytest.mark.parametrize(
    ("style", "text"),
    [
        ("plain", "(1.000 ± 0.020)e-05 µm/s²"),
        ("ascii", "(1.000 +/- 0.020)e-05 micrometer/second**2"),
        ("concise", "1.000(20)e-05 µm/s²"),
        ("latex", r"(1.000 \pm 0.020) \times 10^{-5}\,\mathrm{\ensuremath{\mu}m}\,\mathrm{s}^{-2}"),
        ("siunitx", r"\qty{1.000 \pm 0.020e-5}{\ensuremath{\mu}m.s^{-2}}"),
        ("html", "(1.000 &plusmn; 0.020) &times; 10<sup>-5</sup> µm/s²"),
    ],
)
def test_styles(style, text):
    found = un.format_value(un.normal(1e-5, 2e-7, unit="um/s**2"), style=style)
    assert found.replace("\u03bc", "\u00b5") == text


def test_repr_shows_all_digits():
    assert repr(UValue(1 / 3, 0.1)) == "0.3333333333333333 ± 0.1"


def test_arrays_round_as_scalars_and_are_summarised():
    thirds = un.UArray([1, 2], [0.1, 0.2]) / 3
    assert str(thirds) == "[0.333 ± 0.033, 0.667 ± 0.067]"
    assert f"{thirds:.1uS}" == "[0.33(3), 0.67(7)]"
    assert un.format_value(un.normal([1, 2], 0.1, unit="m"), digits=1) == "[1.0 ± 0.1, 2.0 ± 0.1] m"
    text = repr(un.UArray(np.ones(10**6), 0.1))
    assert text.count("±") == 6 and "..." in text


@pytest.mark.parametrize("spec", ["d", ".0u", "ef", ".999f", "99999999"])
def test_bad_specs(x, spec):
    with pytest.raises(ValueError, match="use"):
        format(x, spec)


@pytest.mark.parametrize("options", [{"digits": 0}, {"digits": "x"}, {"style": "x"}, {"p": 95}])
def test_bad_options_are_named(x, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))}"):
        un.format_value(x, **options)


def test_an_uncertainty_that_cancels_shows_as_zero():
    rng = np.random.default_rng(0)
    for values in ([1.1, 2.3, 3.7], *(rng.uniform(0.1, 9, n) for n in range(2, 40))):
        a = un.UArray(values, 0.1)
        assert f"{(a / a.sum() * 100).sum():.2f}" in ("100.00 ± 0.00", "100.00 ± 0")


@pytest.mark.filterwarnings("ignore:a float holds about 16 digits")
@given(
    st.floats(-1e307, 1e307) | st.sampled_from([inf, nan]),
    st.floats(0, 1e307) | st.just(inf),
    st.sampled_from(["plain", "ascii", "concise"]),
    st.sampled_from(
        [
            None,
            "m/s**2",
            "degC",
            "delta_degF",
            "percent",
            "1/s",
            "dBm",
            "milliinch",
            "m**0.5",
            "ppm",
        ]
    ),
)
def test_what_is_printed_parses_back(value, u, style, unit):
    text = un.format_value(un.normal(value, u, unit=unit), style=style)
    again = un.parse(text)
    if unit:
        assert again.units == un.normal(0, 0, unit=unit).units
    if not (0 < u < max(1e-300, 1e-14 * abs(value))):  # beyond that, digits are not the float's
        assert un.format_value(again, style=style) == text


def test_an_expanded_uncertainty_parses_back_as_a_standard_one(x):
    assert un.parse(un.format_value(x, p=0.95, digits=9)).u == pytest.approx(0.2)
    assert un.parse("10.0 ± 0.4 (k = 2)").u == 0.2
    assert un.parse(repr(x / 7)).u == (x / 7).u


@pytest.mark.parametrize(
    ("value", "u", "options", "text"),
    [
        (10.1234, 0.0121, {"k": 2}, "10.123 ± 0.024 (k = 2)"),
        (10.1234, 0.0121, {"round_up": True}, "10.123 ± 0.013"),
        (10.1234, 0.0991, {"round_up": True}, "10.12 ± 0.10"),
        (10.1234, 0.1, {"k": 3, "round_up": True}, "10.12 ± 0.30 (k = 3)"),
        (10.1234, 0.1, {"k": 2.5, "decimal": ","}, "10,12 ± 0,25 (k = 2,5)"),
        (1.5, 0.1, {"decimal": ",", "style": "latex"}, r"1{,}50 \pm 0{,}10"),
        (1.5, 0.1, {"decimal": ",", "style": "concise"}, "1,50(10)"),
        ([1.5, 2], 0.1, {"decimal": ","}, "[1,50 ± 0,10; 2,00 ± 0,10]"),
        (47123.0, 120.0, {"engineering": True}, "(47.12 ± 0.12)e+03"),
        (0.00047, 0.000012, {"engineering": True}, "(470 ± 12)e-06"),
        (999.96, 1.2, {"engineering": True}, "(1.0000 ± 0.0012)e+03"),
        (470.0, 12.0, {"engineering": True}, "470 ± 12"),
        (nan, 0.1, {}, "nan"),
        ([1.5, nan], [0.1, nan], {}, "[1.50 ± 0.10, nan]"),
    ],
)
def test_the_options_of_a_statement(value, u, options, text):
    assert un.format_value(un.normal(value, u), **options) == text
    if not isinstance(value, list) and "style" not in options and value == value:
        assert un.parse(text, decimal=options.get("decimal")).value == pytest.approx(value, abs=u)


def test_an_array_as_an_array_of_text():
    a = un.UArray([[1.1], [23.0]], [[0.1], [1.0]])
    for texts in (a.astype(str), np.astype(a, "U20"), a.astype(np.dtypes.StringDType())):
        assert texts.tolist() == [["1.10 ± 0.10"], ["23.0 ± 1.0"]]
    assert a.astype(bytes).tolist() == [[b"1.10 +/- 0.10"], [b"23.0 +/- 1.0"]]
    assert (a * 1j).astype(str)[1, 0] == "(0.0 ± 0) + (23.0 ± 1.0)j"
    assert a[:0].astype(str).shape == a[:0].astype(bytes).shape == (0, 1)
    with pytest.raises(ValueError, match="cut off"):
        a.astype("U4")


def test_savetxt_writes_text_and_no_bare_numbers():
    def saved(array, **options):
        np.savetxt(file := io.StringIO(), array, **options)
        return file.getvalue()

    a = un.UArray([1.1, 23.0], [0.1, 1.0])
    assert saved(a, fmt="%s", header="x") == "# x\n1.10 ± 0.10\n23.0 ± 1.0\n"
    assert saved(a[None], fmt="%r", delimiter=",") == "1.1 ± 0.1,23.0 ± 1.0\n"
    assert saved(a[None], fmt="%s") == "1.10±0.10 23.0±1.0\n"
    assert saved(a[1:] * 1j, fmt="%s") == "(0.0 ± 0) + (23.0 ± 1.0)j\n"
    for fmt in ("%.18e", "%d", "%.4s", ["%s", "%f"]):
        with pytest.raises(TypeError, match="fmt='%s'"):
            saved(a[None], fmt=fmt)


def test_a_notebook_rounds_a_bare_value():
    shown = []
    printer = types.SimpleNamespace(text=shown.append)
    for x in (un.UValue(1, 0.1) / 3, un.UComplex(1j, 0.1) / 3):
        x._repr_pretty_(printer, False)
    assert shown == ["0.333 ± 0.033", "(0.000 ± 0.033) + (0.333 ± 0.033)j"]
