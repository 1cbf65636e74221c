"""What users write today for a seasonal model: Newton's method on the map over one period, with solve_ivp.

It is for benches/specs/forced_prey_predator.yaml, and finds one orbit: that near the unforced coexistence.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

TAU = 2 * math.pi

# The loosest powers of ten that give the multipliers the eight digits that bifsweep's have.
TOLERANCE = 1e-9
CONVERGED = 1e-8
MAX_ITERATIONS = 30


def rates(t: float, values: NDArray[np.float64], b: float, eps: float) -> list[float]:
    """Of the logarithms of both states, and of their derivatives by the start."""
    log_x, log_y, xx, xy, yx, yy = values.tolist()
    x, y = math.exp(log_x), math.exp(log_y)
    growth = TAU * (1 + eps * math.sin(TAU * t))
    attack = 2 * TAU / (b + x)
    x_by_x = x * (attack * y / (b + x) - growth)
    x_by_y = -attack * y
    y_by_x = attack * x * b / (b + x)
    slopes = [x_by_x * xx + x_by_y * yx, x_by_x * xy + x_by_y * yy, y_by_x * xx, y_by_x * xy]
    return [growth * (1 - x) - attack * y, attack * x - TAU, *slopes]


def max_modulus(b: float, eps: float) -> float:
    """NaN if Newton's method does not converge."""
    start = np.log([b, b * (1 - b)])
    for _ in range(MAX_ITERATIONS):
        run = solve_ivp(rates, (0, 1), [*start, 1, 0, 0, 1], "DOP853", args=(b, eps), rtol=TOLERANCE, atol=TOLERANCE)
        monodromy = run.y[2:, -1].reshape(2, 2)
        step = np.linalg.solve(np.eye(2) - monodromy, run.y[:2, -1] - start)
        if np.abs(step).max() < CONVERGED:
            return float(np.abs(np.linalg.eigvals(monodromy)).max())
        start += step
    return math.nan


def timed(points: list[tuple[float, float]]) -> tuple[float, list[float]]:
    """CPU seconds a point, and the greatest modulus at each pair of b and eps."""
    began = time.process_time()
    moduli = [max_modulus(b, eps) for b, eps in points]
    return (time.process_time() - began) / len(points), moduli
