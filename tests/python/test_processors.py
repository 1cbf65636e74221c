import platform
import subprocess

import pandas as pd
import pytest

from conftest import BINARY

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates older x86 processors")

GRID = "grid: {tau1: {from: 0, to: 0.65, points: 40}, r1: {from: 0.5, to: 8, points: 40}}"
TRANSCENDENTAL = """
model: {states: {x: {min: 0}}, parameters: {tau1: 0, r1: 1}, equations: {x: r1*tanh(x^2.5) - x + 0.1*cos(tau1)}}
"""


def both(bifsweep, folder, spec, processor):
    (folder / "spec.yaml").write_text(spec)
    bifsweep("run", "spec.yaml", "--out", "native", "--no-plot")
    emulated = ["qemu-x86_64", "-cpu", processor, BINARY, "run", "spec.yaml", "--out", "emulated", "--no-plot"]
    subprocess.run(emulated, cwd=folder, check=True, capture_output=True)
    return folder / "native", folder / "emulated"


# Without AVX of any kind, and with AVX2 but not AVX-512.
@pytest.mark.parametrize("processor", ["Nehalem", "Haswell"])
@pytest.mark.parametrize("model", ["taxed-predator", "reserve-two-efforts"])
def test_rational_models_give_the_same_bits(bifsweep, tmp_path, processor, model):
    native, emulated = both(bifsweep, tmp_path, f"model: {model}\n{GRID}", processor)
    for table in ["points", "equilibria", "branches", "curves", "special_points"]:
        pd.testing.assert_frame_equal(
            pd.read_parquet(native / table), pd.read_parquet(emulated / table), check_exact=True
        )


def test_library_functions_differ_by_rounding_at_most(bifsweep, tmp_path):
    tables = [
        pd.read_parquet(folder / "equilibria") for folder in both(bifsweep, tmp_path, TRANSCENDENTAL + GRID, "Nehalem")
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-12, atol=0)
