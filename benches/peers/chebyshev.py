"""The rightmost characteristic root from numpy's eigenvalues of the generator, collocated at Chebyshev's points (Breda,
Maset and Vermiglio 2005).

It is for benches/specs/taxed_effort.yaml, and only for the equilibrium with a fleet, which it is given in closed form.
"""

import time

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STATES = 2
STOCK, EFFORT = range(STATES)


def differentiation(degree: int) -> Floats:
    """At the points cos(j π / degree) of [-1, 1]."""
    index = np.arange(degree + 1)
    points = np.cos(np.pi * index / degree)
    weights = (-1.0) ** index * np.where(index % degree == 0, 0.5, 1.0)
    matrix = weights / weights[:, None] / (points[:, None] - points + np.eye(degree + 1))
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))


def generators(parameters: dict[str, float], tax: Floats, tau: Floats, degree: int) -> Floats:
    """One matrix for each point. Its unknowns are both states at each time from 0 back to -tau."""
    r, capacity, q, p, c, mobility = (parameters[name] for name in ("r", "K", "q", "p", "c", "lam"))
    stock = c / ((p - tax) * q)
    effort = r * (1 - stock / capacity) / q
    matrices = np.kron(differentiation(degree), np.eye(STATES)) * (2 / tau)[:, None, None]
    matrices[:, :STATES] = 0
    matrices[:, STOCK, STOCK] = -r * stock / capacity
    matrices[:, STOCK, EFFORT] = -q * stock
    matrices[:, EFFORT, degree * STATES + STOCK] = mobility * (p - tax) * q * effort
    return np.asarray(matrices)


def timed(
    parameters: dict[str, float], tax: Floats, tau: Floats, degree: int, is_trimmed: bool
) -> tuple[float, Floats]:
    """CPU seconds a point, and the greatest real part at each. Trimming drops the past of the effort, which nothing reads."""
    began = time.process_time()
    matrices = generators(parameters, tax, tau, degree)
    if is_trimmed:
        kept = [EFFORT, *range(STOCK, matrices.shape[1], STATES)]
        matrices = matrices[:, kept][:, :, kept]
    greatest = np.linalg.eigvals(matrices).real.max(axis=1)
    return (time.process_time() - began) / len(tax), greatest
