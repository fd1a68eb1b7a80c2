import csv
import io
import math

import numpy as np
import pytest
from helpers import check, shown

import uncnum as un
from uncnum import UValue


def test_shaft_power(Q):
    texts = {"R": "1202 ± 1", "F": "10.12 ± 0.04 lbf", "L": "15.63 ± 0.05 in", "t": "60 ± 0.55 s"}
    R, F, L, t = (un.parse(text, label=label) for label, text in texts.items())
    power = (2 * math.pi * R * F * L / t).to("hp")
    check(power.magnitude, "3.016676", "0.031722")
    rows = {row.label: row for row in un.budget(power).rows}
    slopes = {
        "R": ("0.00250971", "hp"),
        "F": ("0.298090", "hp/lbf"),
        "L": ("0.193005", "hp/in"),
        "t": ("-0.0502779", "hp/s"),
    }
    for label, (slope, unit) in slopes.items():
        assert rows[label].sensitivity.m_as(unit) == shown(slope)
    assert list(rows) == ["t", "F", "L", "R"]
    for target in (0.005 * power, Q(0.5, "percent"), (0.005 * un.nominal(power)).to("W")):
        allowed = un.equal_effects(power, target)
        found = [
            allowed["R"],
            allowed["F"].m_as("lbf"),
            allowed["L"].m_as("in"),
            allowed["t"].m_as("s"),
        ]
        assert found == pytest.approx([1.5025, 0.01265, 0.0195375, 0.075])


def test_equal_effects_with_an_input_that_has_none():
    a, b, c = (UValue(value, 0.1, label=name) for name, value in zip("abc", (2, 0, 1), strict=True))
    y = a * b + c + UValue(5, label="exact")
    assert un.equal_effects(y, 1) == {"a": math.inf, "b": 0.25, "c": 0.5}
    assert un.equal_effects(y, 1, combine="rss")["c"] == pytest.approx(0.5**0.5)


def test_the_correlation_term_brings_the_shares_to_one():
    a, b = un.correlated([1, 2], [[1, 0.5], [0.5, 4]], labels=["a", "b"])
    table = un.budget(a - b)
    assert [(row.label, row.contribution, row.share) for row in table.rows] == [
        ("b", -2, pytest.approx(1)),
        ("a", 1, pytest.approx(0.25)),
    ]
    assert table.correlation_share == pytest.approx(-0.25)
    assert "-25.0 %" in str(table) and table.to_frame()["share"].sum() == pytest.approx(1)


def test_by_kind_and_group():
    y = UValue(0, 3, dof=4, group="one") + UValue(0, 4, group="one") + UValue(0, 12)
    assert [(r.label, r.contribution) for r in un.budget(y, by="group").rows] == [
        ("(no group)", 12),
        ("one", 5),
    ]
    random = un.budget(y, by="kind").rows[1]
    assert (random.label, random.contribution, random.dof) == ("random", 3, 4)


def test_naming_afterwards(ureg):
    length, other = UValue(2, 0.1) * ureg.m, UValue(0, 0.03) + UValue(3, 0.04)
    first, second = un.budget(length * other, inputs={"L": length.to("cm"), "n": other}).rows
    assert (first.label, first.value, first.sensitivity.m_as("m/cm")) == (
        "L",
        200 * ureg.cm,
        pytest.approx(0.03),
    )
    assert (second.label, second.u) == ("n", pytest.approx(0.05))
    with pytest.raises(ValueError, match="once"):
        un.budget(other, inputs={"a": other, "b": 2 * other})


def test_every_row_has_a_name_of_its_own():
    y = UValue(0, 4, label="a") + UValue(0, 3, label="a") + UValue(0, 2) + UValue(0, 1)
    assert [row.label for row in un.budget(y).rows] == ["a", "a (2)", "input 1", "input 2"]


def test_an_array_input_is_one_row():
    a = un.UArray(np.ones(10**6), 0.1, label="a")
    rows = un.budget(a.mean() * UValue(1, 0.001, label="gain")).rows
    assert [(row.label, row.contribution) for row in rows] == [
        ("gain", pytest.approx(0.001)),
        ("a", pytest.approx(1e-4)),
    ]
    with pytest.raises(ValueError, match=r"y\[i\]"):
        un.budget(a)


def test_nothing_to_share(x):
    assert un.budget(3.0).rows == () and un.budget(x - x).rows[0].share == 0
    assert "3.0 ± 0" in str(un.budget(3.0))


def test_labels_stay_text():
    labels = ["<b>", "a_1 & 5%", "a|b", "=1+1", "two\nlines\x1b[31m"]
    table = un.budget(-sum(UValue(1, 9 - k, label=label) for k, label in enumerate(labels)))
    assert "&lt;b&gt;" in table._repr_html_() and "<b>" not in table._repr_html_()
    assert r"a\_1 \& 5\%" in table.to_latex() and r"\textless{}b\textgreater{}" in table.to_latex()
    assert r"a\|b" in table.to_markdown() and "<b>" not in table.to_markdown()
    assert len(table.to_markdown().splitlines()) == 7 and "\x1b" not in str(table)
    rows = list(csv.DictReader(io.StringIO(table.to_csv())))
    assert [row["label"] for row in rows[:4]] == ["<b>", "a_1 & 5%", "a|b", "'=1+1"]
    assert float(rows[0]["contribution"]) == -9


@pytest.mark.parametrize("r", [0.8, -0.5])
def test_equal_effects_meets_its_target_with_correlated_inputs(r):
    def result(u):
        a, b = un.correlated([1, 2], u=u[:2], corr=[[1, r], [r, 1]], labels=["a", "b"])
        return 3 * a - b + UValue(0, u[2], label="c")

    allowed = un.equal_effects(result([1, 1, 1]), 0.1, combine="rss")
    assert result([allowed[name] for name in "abc"]).u == pytest.approx(0.1)
    assert 3 * allowed["a"] == pytest.approx(allowed["b"]) == allowed["c"]
