"""What users write today: fsolve from 20 starts at each point, with an exact Jacobian, then numpy's eigvals."""

import itertools
import time
import warnings
from typing import Any

import numpy as np
import sympy
from scipy.optimize import fsolve


def count(model: dict[str, Any], grid: dict[str, Any], box: list[tuple[float, float]]) -> tuple[float, int]:
    """CPU seconds, and the equilibria found in the domain. The starts are a corner of `box` and 19 points in it."""
    symbols = {name: sympy.Symbol(f"v{at}") for at, name in enumerate([*model["states"], *grid])}
    values = {name: own["value"] if isinstance(own, dict) else own for name, own in model["parameters"].items()}
    scope = {**values, **symbols}
    for name, text in model.get("definitions", {}).items():
        if any(name in equation for equation in model["equations"].values()):
            scope[name] = sympy.sympify(text, scope)
    states, axes = [symbols[name] for name in model["states"]], [symbols[name] for name in grid]
    field = sympy.Matrix([sympy.sympify(model["equations"][name], scope) for name in model["states"]])
    rates = sympy.lambdify([states, *axes], list(field), "numpy", cse=True)
    jacobian = sympy.lambdify([states, *axes], field.jacobian(states).tolist(), "numpy", cse=True)

    low, high = np.array(box).T
    starts = np.vstack([low, np.random.default_rng(0).uniform(low, high, (19, len(box)))])
    least, most = (
        np.array([own.get(end, far) for own in model["states"].values()])
        for end, far in [("min", -np.inf), ("max", np.inf)]
    )
    total, began = 0, time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for point in itertools.product(
            *(np.linspace(span["from"], span["to"], span["points"]) for span in grid.values())
        ):
            found: list[Any] = []
            for start in starts:
                root, info, _, _ = fsolve(rates, start, args=point, fprime=jacobian, full_output=True)
                inside = (least - 1e-8 < root).all() and (root < most + 1e-8).all()
                if (
                    np.abs(info["fvec"]).max() < 1e-8
                    and inside
                    and all(np.abs(root - old).max() > 1e-5 for old in found)
                ):
                    found.append(root)
                    np.linalg.eigvals(jacobian(root, *point))
            total += len(found)
    return time.process_time() - began, total
