"""Printing to a stream that lacks some of our characters."""

import contextlib
import io
import locale

import pandas as pd
import pytest
from helpers import check

import uncnum as un
from uncnum.pandas import column

ENCODINGS = ["cp1252", "ascii", "cp437", "latin-1", "cp932"]


def printed(make, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with contextlib.redirect_stdout(stream):
        print(make())
    return stream.buffer.getvalue().decode(encoding).rstrip("\r\n")


def resistance():
    rho = un.normal(1.7, 0.1, unit="µΩ·m", label="ρ₀ (温度)")
    return rho * un.uniform(2, 0.1, unit="m", label="Länge") / un.normal(1, 0.01, unit="mm**2")


def line():
    return un.fit_line([0, 1, 2, 3], un.UArray([0.1, 1.0, 2.1, 2.9], 0.1))


SHOWN = {
    "value": lambda: un.UValue(1, 0.1),
    "values in a list": lambda: [un.UValue(1, 0.1), un.UComplex(1j, 0.1)],
    "power": lambda: f"{un.UValue(1e-11, 1e-13):P}",
    "array": lambda: un.UArray([1, 2], 0.1),
    "array in a list": lambda: [un.UArray([1, 2], 0.1)],
    "complex": lambda: un.UComplex(1j, 0.1),
    "quantity": resistance,
    "statement": lambda: un.format_value(resistance(), k=2),
    "frame": lambda: pd.DataFrame({"x": column([1, 2], 0.1)}),
    "budget": lambda: un.budget(resistance()),
    "expanded": lambda: un.expanded(resistance()),
    "bias and precision": lambda: un.bias_precision(resistance()),
    "conformity": lambda: un.conformity(un.UValue(1, 0.1), 0, 2),
    "certificate": lambda: un.certificate({"Ω": resistance()}, title="Δ report"),
    "fit": line,
    "mean": lambda: un.weighted_mean([un.UValue(1, 0.1), un.UValue(1.1, 0.1)]),
    "run": lambda: un.monte_carlo(abs, un.UValue(1, 0.1), trials=2000, seed=1),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", SHOWN)
def test_everything_prints_with_all_its_lines(name, encoding):
    found, full = (printed(SHOWN[name], x) for x in (encoding, "utf-8"))
    assert found.count("\n") == full.count("\n") and found.count("0.") == full.count("0.")


def test_a_table_keeps_its_columns_and_spells_only_what_it_must():
    lines = printed(SHOWN["budget"], "cp1252").splitlines()
    assert len({len(line) for line in lines[:5]}) == 1
    assert all(word in "".join(lines) for word in ("inf", "rho0", "Länge", "µohm", "±"))
    assert all(word in printed(SHOWN["budget"], "utf-8") for word in ("∞", "ρ₀ (温度)"))


def test_a_table_fits_a_file_in_the_locales_encoding(monkeypatch):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "cp1252")
    assert b" inf " in str(un.budget(resistance())).encode("cp1252")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "unit",
    "kohm uohm*m um/s**2 degC delta_degF degree permille angstrom 1/m**4 W/(m*K) uV/degC".split(),  # noqa: SIM905
)
def test_what_is_printed_parses_back(unit, encoding):
    q = un.normal(12.5, 0.25, unit=unit)
    again = un.parse(printed(lambda: un.format_value(q), encoding))
    assert again.units == q.units
    check(again.magnitude, 12.5, 0.25)


def test_a_document_does_not_depend_on_standard_output():
    def exports():
        y = resistance()
        made = un.budget(y), un.certificate({"R": y}), un.expanded(y), line()
        return ascii([made[0].to_csv(), made[0].to_latex(), *(x._repr_html_() for x in made)])

    assert printed(exports, "ascii") == printed(exports, "utf-8")


def test_a_width_counts_the_characters_that_are_printed():
    assert printed(lambda: f"{un.UValue(3, 0.2):13.1f}", "ascii") == "  3.0 +/- 0.2"
