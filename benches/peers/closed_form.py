"""What an expert writes today for taxed-predator: closed forms on each face, vectorised, with batched eigvals."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

r2, K1, K2, alpha1, beta1, d1, d2 = 1.0, 3.0, 20.0, 1.5, 0.8, 0.01, 0.01
m, c1, p1, C, a1, gamma1 = 0.8, 1.2, 0.7, 0.49, 0.05, 0.1

CHUNK = 8192  # points per batch, to stay in cache


def real_cubic_roots(a: Array, b: Array, c: Array) -> Any:
    """The real roots of z^3 + a z^2 + b z + c as three arrays, NaN where there is none."""
    q, r = (a * a - 3 * b) / 9, (a * (2 * a * a - 9 * b) + 27 * c) / 54
    disc = r * r - q * q * q
    u = -np.copysign(np.cbrt(np.abs(r) + np.sqrt(disc)), r)
    roots = np.full((3, len(a)), np.nan)
    roots[0] = u + q / u
    three = disc < 0
    s = np.sqrt(q[three])
    angle = np.arccos(r[three] / (s * s * s))
    roots[:, three] = -2 * s * np.cos((angle + 2 * np.pi * np.arange(3)[:, None]) / 3)
    z = roots - a / 3
    return z - (((z + a) * z + b) * z + c) / ((3 * z + 2 * a) * z + b)


@np.errstate(invalid="ignore", divide="ignore")
def equilibria(tau1: Array, r1: Array) -> list[Array]:
    """Arrays (point index, x, y, E) of all non-negative equilibria."""
    g1, s1, g2, s2 = r1 - d1, r1 / K1, r2 - d2, r2 / K2
    x_alone = g1 / s1
    rows = []

    def add(keep: Any, *state: Any) -> None:
        index = np.flatnonzero(np.broadcast_to(keep, r1.shape))
        rows.append([index] + [np.broadcast_to(v, r1.shape)[index] for v in state])

    add(True, 0.0, 0.0, 0.0)
    add(g1 > 0, x_alone, 0.0, 0.0)
    add(g2 > 0, 0.0, g2 / s2, 0.0)

    k = alpha1 / (s1 * s2)
    linear = a1 * (a1 - 2 * x_alone) + k * (g2 + beta1)
    for x in real_cubic_roots(2 * a1 - x_alone, linear, a1 * (k * g2 - a1 * x_alone)):
        y = (g2 + beta1 * x / (a1 + x)) / s2
        add((x > 0) & (y > 0), x, y, 0.0)

    y = (gamma1 / m + C) / (c1 * (p1 - tau1))
    surplus = g2 - s2 * y
    add((y > 0) & (surplus > 0), 0.0, y, surplus / c1)

    h, c = (x_alone - a1) / 2, alpha1 * y / s1 - a1 * x_alone
    big = h + np.copysign(np.sqrt(h * h - c), h)
    for x in (big, c / big):
        E = (surplus + beta1 * x / (a1 + x)) / c1
        add((x > 0) & (y > 0) & (E > 0), x, y, E)

    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def jacobians(x: Array, y: Array, E: Array, tau1: Array, r1: Array) -> Array:
    h, dh, price = x / (a1 + x), a1 * y / (a1 + x) ** 2, c1 * (p1 - tau1)
    J = np.zeros((len(x), 3, 3))
    J[:, 0, 0] = r1 * (1 - 2 * x / K1) - alpha1 * dh - d1
    J[:, 0, 1] = -alpha1 * h
    J[:, 1, 0] = beta1 * dh
    J[:, 1, 1] = r2 * (1 - 2 * y / K2) + beta1 * h - d2 - c1 * E
    J[:, 1, 2] = -c1 * y
    J[:, 2, 1] = m * price * E
    J[:, 2, 2] = m * (price * y - C) - gamma1
    return J


def count(n: int) -> tuple[int, int]:
    """All equilibria, and the stable ones, on the n x n grid of tau1 in [0, 0.65] by r1 in [0.5, 8]."""
    total = stable = 0
    all_tau1 = np.repeat(np.linspace(0, 0.65, n), n)
    all_r1 = np.tile(np.linspace(0.5, 8, n), n)
    for first in range(0, n * n, CHUNK):
        tau1, r1 = all_tau1[first : first + CHUNK], all_r1[first : first + CHUNK]
        point, x, y, E = equilibria(tau1, r1)
        eigenvalues = np.linalg.eigvals(jacobians(x, y, E, tau1[point], r1[point]))
        total += len(point)
        stable += int(np.count_nonzero((eigenvalues.real < 0).all(axis=1)))
    return total, stable


def log_rates(_: float, logs: Array) -> list[float]:
    """The rates of the states' logarithms at the base point."""
    x, y, E = (math.exp(min(value, 50.0)) for value in logs.tolist())
    return [
        7 * (1 - x / K1) - alpha1 * y / (a1 + x) - d1,
        r2 * (1 - y / K2) + beta1 * x / (a1 + x) - d2 - c1 * E,
        m * (c1 * (p1 - 0.08) * y - C) - gamma1,
    ]
