"""The pictures of the manual. Run `python examples/figures.py docs/images` to draw them again."""

import sys
from math import pi
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import uncnum as un
from uncnum import plot

PIPE = {
    "D": "0.75 ± 0.03125 in",
    "L": "40.25 ± 0.03125 in",
    "Q": "65 ± 2.5 L/min",
    "g": "32.2 ± 0.05 ft/s²",
}


def head_loss(D, L, Q, g):
    return (8 * 0.012 * L * Q**2 / (pi**2 * g * D**5)).to("in")


def pipe():
    return [un.parse(text, label=label) for label, text in PIPE.items()]


def budget(ax):
    h = head_loss(*pipe())
    plot.budget(h, ax=ax).set_title(f"Head loss {un.format_value(h)}")


def distribution(ax):
    plot.distribution(un.monte_carlo(head_loss, *pipe(), seed=1), ax=ax, xlabel="head loss")


def calibration(ax):
    load = un.normal([0, 10, 20, 30, 40, 50], 0.8, unit="N")
    output = un.normal([0.3, 2.0, 4.4, 5.9, 8.3, 9.9], 0.25, unit="mV")
    plot.errorbar(load, output, ax=ax, xlabel="load", ylabel="output", label="readings ± u")
    grid = np.linspace(-5, 55, 50) * load.units
    plot.band(grid, un.fit_line(load, output), ax=ax, label="fitted line").legend()


def orifice(ax):
    """A discharge coefficient over a sweep of the pressure drop, whose u is fixed."""
    d, D = un.parse("50 ± 0.05 mm"), un.parse("100 ± 0.1 mm")
    density = un.parse("998 ± 1 kg/m³")
    drop = un.normal(np.linspace(1, 25, 97), 0.03, unit="kPa")
    ideal = pi / 4 * d**2 * np.sqrt(2 * density * drop / (1 - (d / D) ** 4))
    flow = un.normal(0.61 * un.nominal(ideal), rel=0.003)
    coefficient = (flow / ideal).to("")
    plot.band(drop, coefficient, ax=ax, xlabel="pressure drop", ylabel="discharge coefficient")
    ax.legend()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for draw in (budget, distribution, calibration, orifice):
        figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
        draw(axes)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=100)
        print(folder / f"{draw.__name__}.png")
