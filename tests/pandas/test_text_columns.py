"""A column of text is read under one convention, and an error names the rows at fault."""

import io
import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import check

import uncnum as un
from uncnum.pandas import column

nan = np.nan


def from_csv(cells):
    text = "\n".join(["x;n", *(f"{cell};1" for cell in cells)])
    return pd.read_csv(io.StringIO(text), sep=";", dtype={"x": "uncertain"})["x"]


def from_excel(cells):
    book = io.BytesIO()
    pd.DataFrame({"x": pd.Series(cells, dtype=object), "n": 1}).to_excel(book)
    return pd.read_excel(book, dtype={"x": "uncertain"})["x"]


READERS = pytest.mark.parametrize("read", [column, from_csv])


def rows_named(error):
    return {int(row) for row in re.findall(r"row (\d+)", str(error.value))}


@READERS
@pytest.mark.parametrize(
    ("cells", "values", "u"),
    [
        (["1.234.567 ± 50", "2.345 ± 12", "987 ± 9"], [1234567, 2345, 987], [50, 12, 9]),
        (["1.234,5 ± 0,5", "2.345 ± 1.000"], [1234.5, 2345], [0.5, 1000]),
        (["1,234.5 ± 0.5", "2,345 ± 12", "1.234(5)"], [1234.5, 2345, 1.234], [0.5, 12, 0.005]),
        (["1,234 m ± 1 cm", "2,5 m ± 2 %"], [1.234, 2.5], [0.01, 0.05]),
        (["2.345 m ± 1 %", "1.234.567 m ± 1 %"], [2345, 1234567], [23.45, 12345.67]),
        (["10 ± 2 (k = 2, 95 %)", "12 ± 2, k = 2"], [10, 12], [1, 1]),
        (["1.234", "2", "99"], [1.234, 2, 99], [0, 0, 0]),
        (["1.234", "987", "1234"], [1.234, 987, 1234], [0, 0, 0]),
        (["1.234(5)", "250(12)"], [1.234, 250], [0.005, 12]),
        (["6.674e-11 ± 2e-14", "432 ± 12"], [6.674e-11, 432], [2e-14, 12]),
        (["99.875 ± 1", "100 ± 1"], [99.875, 100], [1, 1]),
        (["68.2 (13)", "70.9 (9)"], [68.2, 70.9], [1.3, 0.9]),
        (["68 (13)", "70.9 (12.9)"], [68, 70.9], [13, 12.9]),
        (["68.2(9)", "70.9(1.2)", "68.20(50)"], [68.2, 70.9, 68.2], [0.9, 1.2, 0.5]),
        (["1.234(5)", "1.234(0.005)"], [1.234, 1.234], [0.005, 0.005]),
        (["2.50 ± 0.03 (1.2%)", "5.0 ± 0.2 (4.0%)"], [2.5, 5], [0.03, 0.2]),
    ],
)
def test_the_order_of_the_rows_does_not_matter(read, cells, values, u):
    for order in itertools.permutations(range(len(cells))):
        found = un.asarray(read([cells[k] for k in order]))
        check(getattr(found, "magnitude", found), np.take(values, order), np.take(u, order))


@pytest.mark.parametrize("seed", range(30))
def test_a_column_in_any_locale_is_right_or_loud(seed):
    rng = np.random.default_rng(seed)
    for mark, group in [(".", ","), (",", "."), (",", " "), (".", "'"), (".", ""), (",", "")]:
        places = rng.integers(4)
        values = np.round(10 ** rng.uniform(2, 7.5, 6), places)
        u = np.round(rng.uniform(10, 99, 6), places)
        marks = str.maketrans({".": mark, ",": group})
        pairs = zip(values, u, strict=True)
        cells = [f"{x:,.{places}f} ± {s:,.{places}f}".translate(marks) for x, s in pairs]
        try:
            found = un.asarray(column(cells))
        except (ValueError, un.UncertaintyWarning) as error:
            assert places in (0, 3) and "thousands" in str(error)
        else:
            check(found, values, u)


@READERS
@pytest.mark.parametrize(
    ("cells", "rows", "cause"),
    [
        (["7", "68.2 (13)", "70.9 (12.9)"], {1, 2}, "last digits"),
        (["70,9 (12,9)", "68,2 (9)"], {0, 1}, "last digits"),
        (["68.2 (3)", "70.9 (0.8)"], {0, 1}, "last digits"),
        (["47.3(21)", "47.3(2.1)"], {0, 1}, "last digits"),
        (["1.234.567", "7", "2.5", "2.345"], {0, 2, 3}, "thousands"),
        (["1.234.567", "6.674e-11"], {0, 1}, "thousands"),
        (["2.50 ± 0.03 (1.2 %)", "1.0 ± 0.9 (90 %)"], {0, 1}, "coverage probability"),
        (["1.5e-11 ± 1e-13", "6.674 ± 1.200e-11"], {1}, "power of ten"),
        (["6.674 ± 1.200e-11"], {0}, "power of ten"),
        (["1 ± 1 blorp", "2 ± 1 m"], {0}, "blorp"),
        (["1 ± 1 m", "2 ± 1 kt", "3 ± 1 m"], {1}, "kilotonne"),
        (["1 ± 1 s", "2 ± 1 m", "3 ± 1 m"], {0, 1}, "second"),
        (["1 ± 1 m", "2 m ± 1 s", "3 ± 1 m"], {1}, "second"),
        (["1 ± 1 m", "2 ± 1 m", "3 ± 1"], {0, 2}, "no unit"),
        (["1 ± 1", "2 ± 1 (k = 0)", "3 ± 1"], {1}, "positive"),
        (["1 ± 1", "2 ± nan", "3 ± 1"], {1}, "no uncertainty"),
        (["1,5", "1,2,3", "2,5"], {1}, "not a number"),
        (["1 ± 1", "TRUE"], {1}, "TRUE"),
    ],
)
def test_an_error_names_the_rows_at_fault(read, cells, rows, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(cells)
    assert rows_named(caught) == rows


def test_cells_are_converted_to_the_first_ones_unit():
    check(un.asarray(column(["25 ± 1 °C", "77 ± 0.9 °F"])), [25, 25], [1, 0.5], "degC")
    found = un.asarray(column(["1 ± 0.1 mW", "20 ± 0.1 dBm"]))
    check(found, [1, 100], [0.1, np.log(10)], "mW")


def test_an_error_gives_the_rows_label():
    with pytest.raises(ValueError, match=r"row 1 \(labelled b\)"):
        column(pd.Series(["1 ± 1", "oops"], index=["a", "b"]))


@READERS
@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2.345 ± 12", "12.345 ± 15"], "row 0.*thousands"),
        (["1.234", "987", "2.345"], "row 0.*row 1.*thousands"),
        (["68.2 (9)", "70.9 (1.2)"], "row 0.*row 1.*last digits"),
        (["68.2(9)", "70.9(8.5)"], "row 0.*row 1.*last digits"),
        (["1 ± 1", "429228004229873.13(12)"], "row 1.*reference value"),
    ],
)
def test_a_doubtful_column_is_read_as_parse_reads_it_with_a_warning(read, cells, cause):
    with pytest.warns(un.UncertaintyWarning, match=cause):
        found = un.asarray(read(cells))
    with warnings.catch_warnings(action="ignore"):
        each = un.asarray([un.parse(cell) for cell in cells])
    check(found, each.value, each.u)


def test_a_point_and_a_comma_in_one_cell_need_another_to_confirm_them():
    with pytest.warns(un.UncertaintyWarning, match="row 1.*thousands"):
        column(["2,5 ± 0,1", "1.234 ± 0,005"])
    check(un.asarray(column(["1.234 ± 0,5", "2.345,6 ± 0,5"])), [1234, 2345.6], [0.5, 0.5])


def test_true_is_no_number():
    for make in (
        lambda: from_excel(["2.5 ± 0.2", True]),
        lambda: from_excel([2.5, True]),
        lambda: from_excel([2, False]),
        lambda: column(["2.5 ± 0.2", True]),
        lambda: column(pd.Series([2.5, False]), 0.1),
        lambda: column([1, 2], [0.1, np.True_]),
        lambda: column([1, 2], ["5 %", True]),
    ):
        with pytest.raises(ValueError, match=r"row 1.*no number"):
            make()
    check(un.asarray(column(pd.Series([True, False]), 0.1)), [1, 0], [0.1, 0.1])


@pytest.mark.parametrize(
    ("values", "u", "options", "wanted"),
    [
        ([10, -20], ["5%", "10%"], {}, [0.5, 2]),
        ([10, -20], "5 %", {}, [0.5, 1]),
        (pd.Series([10, -20]), pd.Series(["± 2,5 %", "0"]), {}, [0.25, 0]),
        (np.array([10, -20]), np.array(["0.5", "+/- 4 (k = 2)"]), {}, [0.5, 2]),
        ([10, -20], ["0.5", 2], {}, [0.5, 2]),
        ([10, -20], ["5 ‰ of reading", "2 %"], {}, [0.05, 0.4]),
        ([10, -20], ["5 %", "3 mV"], {"unit": "V"}, [0.5, 0.003]),
        ([10, -20], ["5 ppm", "3 µV/V"], {"unit": "V"}, [5e-5, 6e-5]),
        ([10, -20], ["5 ppm", "10 %"], {"unit": "ppm"}, [5, 2]),
        ([10, -20], "5 ppb", {"unit": "ppb"}, [5, 5]),
        ([10, -20], ["0.9 °F", "1 K"], {"unit": "degC"}, [0.5, 1]),
        (["10,000", "-20"], ["0,5", "1,250"], {}, [0.5, 1.25]),
        (["10", "-20"], [0.5, 2], {}, [0.5, 2]),
        (["10", "-20"], None, {"rel": 0.1}, [1, 2]),
        (["10 m", "-2000 cm"], "1", {"unit": "m"}, [1, 1]),
        (["10 ± 12.7062047362 (95 %)", "-20 ± 1"], None, {"dof": 1}, [1, 1]),  # Student's t
    ],
)
def test_uncertainties_as_text(values, u, options, wanted):
    found = un.asarray(column(values, u, **options))
    check(getattr(found, "magnitude", found), [10, -20], wanted)


def test_a_missing_value_needs_no_uncertainty():
    found = un.asarray(column([10, nan, nan], ["5 %", None, "5 %"]))
    assert found[0].u == 0.5 and np.isnan(found.value[1:]).all()


@pytest.mark.parametrize(
    ("values", "u", "options", "cause"),
    [
        (["12.0 ± 1.5%"], None, {"unit": "percent"}, "row 0.*percentage points"),
        ([12.0], ["1.5%"], {"unit": "%"}, "row 0 of u.*percentage points"),
        (["12 %"], ["1.5%"], {}, "percentage points"),
        (["25 ± 1 %"], None, {"unit": "degC"}, "ambiguous"),
        ([10, 20], ["5%", 0.1], {}, "row 0 of u.*row 1 of u"),
        ([10, 20], ["5%", ""], {}, "row 1"),
        ([10, 20], ["5%", "-5%"], {}, "row 1 of u"),
        ([10, 20], ["1", -1], {}, "row 1 of u"),
        ([10, 20], ["1", "2 ± 1"], {}, "row 1 of u"),
        ([10, 20], ["5 ppm", "5 ppm"], {}, "unit="),
        ([10, 20], ["1 mV", "1 s"], {"unit": "V"}, "row 1 of u"),
        ([10, 20], ["1", "1", "1"], {}, "3 rows"),
        (["10", "20 ± 1"], 0.1, {}, "row 1.*of its own"),
        (["1 m", "20 cm"], 0.1, {}, "row 0.*row 1.*unit="),
        (pd.Series([10, 20]), pd.Series(["1%", "2%"], [1, 0]), {}, "indexes"),
    ],
)
def test_uncertainties_that_are_refused(values, u, options, cause):
    with pytest.raises(ValueError, match=cause):
        column(values, u, **options)


class TestAColumnNamedUnc:
    def test_in_a_frame(self):
        table = pd.DataFrame({"x": column([1.0], 0.5), "unc": [0.1]})
        assert table.unc.tolist() == [0.1]
        table.unc = [0.2]
        table.unc *= 2
        assert table["unc"].tolist() == [0.4] and "unc" not in vars(table)
        assert table.groupby([0]).unc.sum().tolist() == [0.4]
        assert table["x"].unc.u.tolist() == [0.5]

    def test_in_a_series(self):
        row = pd.Series({"x": 1.0, "unc": 0.1})
        row.unc = row.unc * 2
        assert row.to_dict() == {"x": 1.0, "unc": 0.2}
        assert pd.DataFrame([row]).apply(lambda each: each.unc, axis=1).tolist() == [0.2]

    def test_as_the_top_level_of_the_columns(self):
        assert pd.DataFrame({("unc", "a"): [0.1]}).unc.a.tolist() == [0.1]

    def test_that_comes_and_goes(self):
        table = pd.DataFrame({"x": column([1.0], 0.5)}, index=["unc"])
        table["unc"] = table.unc.u["x"]
        assert table.unc.tolist() == [0.5]
        del table["unc"]
        assert table.unc.value["x"].tolist() == [1.0]
