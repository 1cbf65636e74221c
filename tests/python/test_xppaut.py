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

    (tmp_path / "run.ode").write_bytes(b"@ total=20,dt=0.001,nout=100,meth=rungekutta,bounds=1e6\n" + ode.read_bytes())
    subprocess.run(["xppaut", "run.ode", "-silent"], cwd=tmp_path, check=True, capture_output=True, timeout=60)
    theirs = np.loadtxt(tmp_path / "output.dat")[:, : len(states) + 1]
    # XPPAUT stores single precision.
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)
