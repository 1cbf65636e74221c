import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml

from conftest import PROJECT

IMPORTED = sorted(path.stem for path in (PROJECT / "tests/fixtures/xpp").glob("*.ode"))


@pytest.mark.parametrize("name", IMPORTED)
def test_an_imported_model_moves_as_it_does_in_xppaut(bifsweep, tmp_path, name):
    ode = PROJECT / f"tests/fixtures/xpp/{name}.ode"
    (tmp_path / "model.yaml").write_text(bifsweep("import", ode))
    (tmp_path / "spec.yaml").write_text("model: model.yaml\nsimulate: [{until: 20, samples: 201}]")
    bifsweep("run", "spec.yaml", "--out", "out", "--no-plot")
    states = list(yaml.safe_load((tmp_path / "model.yaml").read_text())["states"])
    ours = pd.read_parquet(tmp_path / "out/trajectories")[["t", *states]].to_numpy()

    def by_xppaut(steps):
        settings = f"@ total=20,dt={0.1 / steps},nout={steps},meth=rungekutta,bounds=1e6\n"
        (tmp_path / "run.ode").write_bytes(settings.encode() + ode.read_bytes())
        subprocess.run(["xppaut", "run.ode", "-silent"], cwd=tmp_path, check=True, capture_output=True, timeout=60)
        return np.loadtxt(tmp_path / "output.dat")[:, : len(states) + 1]

    # With delays XPPAUT's error is proportional to its step. Richardson extrapolation removes it.
    theirs = 2 * by_xppaut(400) - by_xppaut(200)
    # XPPAUT stores single precision.
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)
