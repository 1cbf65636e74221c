"""Shooting with solve_ivp: by fsolve, and by Newton's method with variational equations that were derived by hand.

Both are for benches/specs/forced_prey_predator.yaml, and find one orbit: that near the unforced coexistence.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

TAU = 2 * math.pi

# The loosest powers of ten that give the multipliers the eight digits that bifsweep's have.
TOLERANCE = 1e-9
CONVERGED = 1e-8
MAX_ITERATIONS = 30
DIFFERENCE = 1e-4


def rates(t: float, logs: NDArray[np.float64], b: float, eps: float) -> list[float]:
    """Of the logarithms of both states."""
    x, y = math.exp(logs[0]), math.exp(logs[1])
    attack = 2 * TAU / (b + x)
    return [TAU * (1 + eps * math.sin(TAU * t)) * (1 - x) - attack * y, attack * x - TAU]


def rates_with_slopes(t: float, values: NDArray[np.float64], b: float, eps: float) -> list[float]:
    """The same, and those of their derivatives by the start."""
    log_x, log_y, xx, xy, yx, yy = values.tolist()
    x, y = math.exp(log_x), math.exp(log_y)
    growth = TAU * (1 + eps * math.sin(TAU * t))
    attack = 2 * TAU / (b + x)
    x_by_x = x * (attack * y / (b + x) - growth)
    x_by_y = -attack * y
    y_by_x = attack * x * b / (b + x)
    slopes = [x_by_x * xx + x_by_y * yx, x_by_x * xy + x_by_y * yy, y_by_x * xx, y_by_x * xy]
    return [growth * (1 - x) - attack * y, attack * x - TAU, *slopes]


def after_period(field: Callable[..., list[float]], start: list[float], b: float, eps: float) -> NDArray[np.float64]:
    run = solve_ivp(field, (0, 1), start, "DOP853", args=(b, eps), rtol=TOLERANCE, atol=TOLERANCE)
    return np.asarray(run.y[:, -1])


def by_fsolve(b: float, eps: float) -> float:
    """The greatest modulus of a multiplier, from central differences."""

    def image(start: NDArray[np.float64]) -> NDArray[np.float64]:
        return after_period(rates, list(start), b, eps)

    orbit = fsolve(lambda start: image(start) - start, np.log([b, b * (1 - b)]), xtol=CONVERGED)
    columns = [(image(orbit + move) - image(orbit - move)) / (2 * DIFFERENCE) for move in DIFFERENCE * np.eye(2)]
    return float(np.abs(np.linalg.eigvals(columns)).max())


def by_newton(b: float, eps: float) -> float:
    """The same from the variational equations. NaN if Newton's method does not converge."""
    start = np.log([b, b * (1 - b)])
    for _ in range(MAX_ITERATIONS):
        end = after_period(rates_with_slopes, [*start, 1, 0, 0, 1], b, eps)
        monodromy = end[2:].reshape(2, 2)
        step = np.linalg.solve(np.eye(2) - monodromy, end[:2] - start)
        if np.abs(step).max() < CONVERGED:
            return float(np.abs(np.linalg.eigvals(monodromy)).max())
        start += step
    return math.nan


def timed(method: Callable[[float, float], float], points: list[tuple[float, float]]) -> tuple[float, list[float]]:
    """CPU seconds a point, and the greatest modulus at each pair of b and eps."""
    began = time.process_time()
    moduli = [method(b, eps) for b, eps in points]
    return (time.process_time() - began) / len(points), moduli
