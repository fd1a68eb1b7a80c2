"""Ordinary float scripts, run with uncertain inputs, our `math`, and our arrays for results."""

import io
import math

import numpy as np
import pandas as pd
import pint
import pytest
from helpers import numerical_jacobian

import uncnum as un
from uncnum.pandas import column


def pendulum(length, damping, angle, *, math, zeros, **_):
    def rates(t, y):
        return np.array(
            [y[1], -damping * y[1] - 9.81 / length * math.sin(y[0]) + 0.1 * math.cos(t)]
        )

    steps, dt = 200, 0.01
    ys = zeros((steps + 1, 2))
    ys[0] = [angle, 0.0]
    for i in range(steps):
        t, y = i * dt, ys[i]
        k1 = rates(t, y)
        k2 = rates(t + dt / 2, y + dt / 2 * k1)
        k3 = rates(t + dt / 2, y + dt / 2 * k2)
        k4 = rates(t + dt, y + dt * k3)
        ys[i + 1] = y + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return np.append(ys[::50, 0], np.max(np.abs(ys[:, 1])))


def colebrook(flow, diameter, roughness, *, math, zeros, **_):
    reynolds = 4 * flow / (math.pi * diameter * 1e-6)
    if reynolds < 2300:
        return [64 / reynolds]
    f, change = 0.02, 1.0
    while abs(change) > 1e-13:
        new = (
            -2 * math.log10(roughness / (3.7 * diameter) + 2.51 / (reynolds * math.sqrt(f)))
        ) ** -2
        change, f = new - f, new
    return [f, max(f, 0.01) * 100 / diameter]


def heat_rod(diffusivity, length, hot, cold, *, math, zeros, **_):
    n, dt = 41, 0.5
    x = np.linspace(0, length, n)
    dx = x[1] - x[0]
    T = zeros(n)
    T[:] = cold
    T[0] = hot
    for _ in range(300):
        old = T.copy()
        T[1:-1] = old[1:-1] + diffusivity * dt / dx**2 * (old[2:] - 2 * old[1:-1] + old[:-2])
        T[-1] = T[-2]
    return np.concatenate([T[::10], [np.trapezoid(T, x), -np.gradient(T, dx)[0]]])


def truss(modulus, area, height, load, *, math, zeros, **_):
    nodes = np.array([[0, 0], [2, 0], [4, 0], [1, height], [3, height]])
    bars = [(0, 1), (1, 2), (0, 3), (1, 3), (1, 4), (2, 4), (3, 4)]
    K, F = zeros((10, 10)), zeros(10)
    for i, j in bars:
        span = nodes[j] - nodes[i]
        length = math.hypot(*span)
        c, s = span / length
        g = np.array([-c, -s, c, s])
        dofs = [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]
        K[np.ix_(dofs, dofs)] += modulus * area / length * np.outer(g, g)
    F[3] -= load
    free = [2, 3, 4, 6, 7, 8, 9]
    u = zeros(10)
    u[free] = np.linalg.solve(K[free][:, free], F[free])
    return np.concatenate([1000 * u[free], (K @ u)[[1, 5]] / 1000])


LOG = (
    "run,volts,celsius\na,1.02,20.5\na,1.05,21.0\na,,21.2\nb,2.11,24.0\nb,2.08,24.6\nb,2.15,25.1\n"
)


def logger(gain, zero, offset, *, column, **_):
    ureg = pint.get_application_registry()
    table = pd.read_csv(io.StringIO(LOG)).dropna()
    table["kPa"] = gain * (table["volts"] - zero)
    pressure = ureg.Quantity(table["kPa"].to_numpy(), "kPa")
    temperature = ureg.Quantity(table["celsius"].to_numpy() + offset, "degC").to("K")
    rho = pressure / (287.05 * ureg("J/kg/K") * temperature)
    table["rho"] = column(rho.m_as("kg/m**3"))
    runs = table.groupby("run")["rho"]
    return [*runs.mean(), *runs.std(), table["kPa"].max(), table["rho"].mean()]


@pytest.mark.parametrize(
    ("script", "values"),
    [
        (pendulum, [1.2, 0.3, 0.8]),
        (colebrook, [0.01, 0.1, 4.5e-5]),
        (heat_rod, [1e-4, 0.5, 100, 20]),
        (truss, [2e11, 1e-4, 1.5, 1e4]),
        (logger, [100, 0.02, 0.3]),
    ],
)
def test_a_float_script_takes_uncertain_inputs(script, values):
    def with_floats(scales):
        return np.array(
            script(*(scales * values).tolist(), math=math, zeros=np.zeros, column=np.array)
        )

    ones = np.ones(len(values))
    inputs = [un.normal(value, rel=0.01) for value in values]
    found = un.asarray(script(*inputs, math=un.math, zeros=un.zeros, column=column))
    np.testing.assert_allclose(found.value, with_floats(ones), rtol=1e-12)
    wanted = 0.01 * np.linalg.norm(numerical_jacobian(with_floats, ones), axis=1)
    np.testing.assert_allclose(found.u, wanted, rtol=1e-6, atol=1e-11)
