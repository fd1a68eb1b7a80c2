import numpy as np
import pytest
from helpers import run_python
from matplotlib.figure import Figure

import uncnum as un
from uncnum import plot


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_errorbar_keeps_the_unit_of_its_axes(ax):
    y = un.normal([3.0, 5.0], 0.2, unit="V")
    assert plot.errorbar([1, 2], y, ax=ax, ylabel="out") is ax
    plot.errorbar([1, 2], y.to("mV"), ax=ax, p=0.95)
    assert ax.get_ylabel() == "out (V)"
    for bars, half in zip(ax.collections, (0.2, 0.391993), strict=True):
        np.testing.assert_allclose(
            bars.get_segments()[0], [[1, 3 - half], [1, 3 + half]], rtol=1e-6
        )


def test_band_of_a_fit(ax, Q):
    fit = un.fit_line(Q([0, 1, 2], "s"), un.UArray([1, 3, 5], 0.1))
    plot.band(Q([2, 1, 0], "s"), fit, ax=ax)
    corners = ax.collections[0].get_paths()[0].vertices
    assert corners[corners[:, 0] == 1, 1].max() == pytest.approx(3 + 0.1959964 / 3**0.5)
    assert ax.get_xlabel() == "s" and ax.lines[0].get_xdata().tolist() == [0, 1, 2]


def test_budget_bars_are_sorted(ax):
    y = un.normal(0, 0.3, unit="m", label=r"$\bad$") - un.normal(0, 0.4, unit="m", label="b")
    plot.budget(y, ax=ax)
    assert [bar.get_width() for bar in ax.patches] == [0.4, 0.3]
    assert ax.get_xlabel() == "contribution to u (m)" and ax.get_yticklabels()[0].get_text() == "b"


def test_distribution(ax):
    run = un.monte_carlo(lambda x: 2 * x, un.uniform(0, 1, unit="m"), trials=10**5, seed=1)
    plot.distribution(run, ax=ax, bins=10)
    np.testing.assert_allclose(ax.patches[0].get_data().values, 0.25, rtol=0.05)
    assert ax.lines[0].get_ydata().max() == pytest.approx(3**0.5 / 2 / (2 * np.pi) ** 0.5, rel=1e-3)
    assert ax.get_xlabel() == "result (m)"


@pytest.mark.parametrize(("module", "needs"), [("plot", "matplotlib"), ("pandas", "pandas")])
def test_a_missing_extra_says_what_to_install(tmp_path, module, needs):
    code = f"""if True:
        import sys
        sys.modules["{needs}"] = None
        try: import uncnum.{module}
        except ImportError as error: print(error)
    """
    assert f"pip install {needs}" in run_python(code, tmp_path)


def test_errorbar_takes_names(ax):
    plot.errorbar(["north", "south"], un.UArray([1, 2], 0.1), ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["north", "south"]
