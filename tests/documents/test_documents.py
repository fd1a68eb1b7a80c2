"""Certificates, and budgets as files."""

import csv
import html.parser
import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import uncnum as un
from uncnum import UArray, UValue
from uncnum.pandas import column

HOSTILE = r"<script>x</script> & $5 #1 100% a_b|c *d* \input{z} ~^ σ₁ ≤"


@pytest.fixture
def results():
    shared = un.uniform(0, 0.3 * 3**0.5, unit="V", label=HOSTILE)
    first = un.normal(10, 0.4, unit="V", dof=4, label="scatter") + shared
    return {"first": first, HOSTILE: un.normal(20, 0.4, unit="V", label="other") + shared}


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_certificate_states_each_result(results):
    text = re.sub(" +", " ", repr(un.certificate(results, k=2)))
    assert "first (10.0 ± 1.0) V (k = 2) 0.5 V 9.766 2 1.0 V" in text  # 0.5⁴/(0.4⁴/4)
    assert "first 1.000 0.360" in text  # 0.3²/0.5²
    assert "scatter 10 V 0.4 V normal 4 1 0.4 V 64.0 %" in text
    assert "(20.00 ± 0.98) V (95 %) 0.5 V ∞ 1.96 0.98 V" in re.sub(
        " +", " ", repr(un.certificate(results))
    )


def test_a_certificate_takes_arrays_complex_values_and_decisions():
    points = column(pd.Series([1.0, 2.0], index=["low", "high"]), 0.011)
    entries = {"e": un.conformity(points, high=1.5, k=2), "Z": un.UComplex(3 + 4j, (0.1, 0.2))}
    text = re.sub(" +", " ", repr(un.certificate(entries, k=2, digits=1, round_up=True)))
    for part in ("e[low] 1.00 ± 0.03", "e[low] pass", "e[high] fail", "imaginary part 4.0 ± 0.4"):
        assert part in text


def test_a_certificate_states_what_was_judged_at_the_level_it_was_judged():
    y = UArray([10.0], 0.01)
    decision = un.conformity(y, 9.9, 10.1, k=3)
    y += 5
    assert "10.000 ± 0.030 (k = 3)" in repr(un.certificate({"y": decision}))
    with pytest.raises(ValueError, match="at k = 2 and at k = 3"):
        un.certificate({"y": decision}, k=2)
    frame = pd.DataFrame({"V": column([1.0], 0.1)}, index=["p"])
    assert "s[p, V]" in repr(un.certificate({"s": un.conformity(frame, 0)}))


def test_the_html_is_one_file_in_which_text_stays_text(results, tmp_path):
    assert un.certificate(results, title=HOSTILE).to_html(tmp_path / "c.html") is None
    page = Page((tmp_path / "c.html").read_text("utf-8"))
    assert page.text.count(HOSTILE) == 8
    assert not any(tag == "script" or {"src", "href"} & set(known) for tag, known in page.tags)
    assert [known["width"] for tag, known in page.tags if tag == "rect"] == ["64.0%", "36.0%"] * 2


def test_markdown_text_stays_text(results):
    text = un.certificate(results, title="one\n# two").to_markdown()
    assert text.startswith("# one \\# two\n") and "<script" not in text
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in text.splitlines()} == {0, 4, 7, 9}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (lambda: [UValue(1, 1)], "dict of named results"),
        (lambda: {"a": UArray(np.ones(10**6), 1)}, "at most 100"),
        (lambda: {"a": UArray([1, np.nan], 1)}, "leave out what is missing"),
        (lambda: {"a": un.monte_carlo(abs, UValue(1, 1), trials=100)}, "no budget"),
        (lambda: {"a": sum(un.correlated([1, 2], [[1, 0.5], [0.5, 1]], dof=3))}, "'a'.*k=2"),
    ],
)
def test_refusals(entries, message):
    with pytest.raises((TypeError, ValueError), match=message):
        un.certificate(entries())


def test_doubts():
    with pytest.warns(un.UncertaintyWarning, match="plain number"):
        un.certificate({"a": 1.5})
    with pytest.warns(un.UncertaintyWarning, match="may lack 温"):
        un.certificate({"温": UValue(1, 1)}).to_latex()


def test_a_budget_carries_its_result(results, tmp_path):
    budget = un.budget(results["first"])
    sentence = "result: (10.0 ± 1.0) V (k = 2), with u = 0.5 V, dof = 9.766, k = 2, U = 1.0 V"
    assert budget.to_markdown(k=2).endswith("|\n\n" + sentence)
    assert sentence in Page(budget.to_html(k=2)).text
    assert "dof = 9.766" in budget.to_latex(result=True) and "result" not in budget.to_latex()
    *_, last = csv.DictReader(io.StringIO(budget.to_csv(k=2)))
    numbers = [float(last[name]) for name in ("value", "u", "dof", "k", "U")]
    assert numbers == approx([10, 0.5, 0.5**4 / (0.4**4 / 4), 2, 1])
    assert budget.to_frame(p=0.99).iloc[-1][["label", "p", "U_unit"]].tolist() == [
        "result",
        0.99,
        "V",
    ]
    for name in ("csv", "markdown", "latex", "html"):
        export, path = getattr(budget, f"to_{name}"), tmp_path / name
        assert export(path, result=True) is None
        assert path.read_text("utf-8-sig").strip() == export(result=True).strip()
    assert (tmp_path / "csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_an_export_that_fails_leaves_the_file(tmp_path):
    (tmp_path / "b.md").write_text("earlier")
    with pytest.raises(ValueError, match="k must be"):
        un.budget(UValue(1, 1)).to_markdown(tmp_path / "b.md", k=-2)
    with pytest.raises(TypeError, match="must name a file"):
        un.budget(UValue(1, 1)).to_csv(io.StringIO())
    assert (tmp_path / "b.md").read_text() == "earlier"


def test_a_frame_as_latex():
    frame = pd.DataFrame({"run_id": ["a&b", "c"], "n": [1.5, np.nan]})
    frame["T"] = column([20.5, np.nan], 0.25, unit="degC")
    frame["x"] = column([1.5e-7, 2.0], [2e-9, 0.1])
    text = frame.unc.to_latex(index=False)
    assert r"run\_id & n & T ($\mathrm{\ensuremath{{}^\circ}C}$) & x \\" in text
    assert r"a\&b & 1.5 & $20.50 \pm 0.25$ & $(1.500 \pm 0.020) \times 10^{-7}$ \\" in text
    assert r"c & -- & -- & $2.00 \pm 0.10$ \\" in text
    assert r"0 & $20{,}50 \pm 0{,}50$" in frame["T"].unc.to_latex(k=2, decimal=",")
    mixed = pd.Series([un.normal(1, 0.1, unit=unit) for unit in ("m", "kg")], ["a--b", "c"])
    assert r"a-{}-b & $(1.00 \pm 0.10)\,\mathrm{m}$" in mixed.unc.to_latex()
    assert "$k = 2$" in frame["T"].unc.to_latex(k=2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_a4(results, tmp_path):
    odd = un.normal(1.00000123e-7, 3e-13, unit="kg*m**2/A**2/s**3", label="W" * 90)
    wide = odd * results["first"] / un.lognormal(1.2e10, 1234, unit="mol/K", label="word " * 30)
    many = sum(UValue(1, 0.1, label=f"input_{n}") for n in range(120))
    entries = {**results, "wide": wide, "many": many, "a": UArray(np.arange(9), 0.1)}
    entries["tested"] = un.conformity(wide, 0 * un.nominal(wide), 2 * un.nominal(wide))
    un.certificate(entries, title=HOSTILE).to_latex(tmp_path / "certificate.tex")
    tables = [un.budget(y).to_latex(result=True) for y in (wide, *results.values())]
    tables.append(pd.DataFrame({HOSTILE[20:]: column([1.0], 0.1, unit="µΩ")}).unc.to_latex())
    (tmp_path / "budgets.tex").write_text(
        r"\documentclass[a4paper]{article}\begin{document}"
        + "\n\n".join(tables)
        + r"\end{document}",
        "utf-8",
    )
    for name in ("certificate", "budgets"):
        command = ["pdflatex", "-interaction=nonstopmode", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
