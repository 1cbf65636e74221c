"""Tests that need other programs: dataframe libraries, Chromium, XPPAUT and Slurm.

BIFSWEEP names the binary to test; by default it is the debug build. The package is the installed one.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("BIFSWEEP", PROJECT / "target/debug/bifsweep")).resolve()
# The command as the wheel installs it.
SCRIPT = Path(sys.executable).with_name("bifsweep")
OLDEST = os.environ.get("BIFSWEEP_OLDEST_PYTHON", PROJECT / "target/venv-oldest/bin/python")

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture
def bifsweep(tmp_path):
    def call(*arguments):
        done = subprocess.run([BINARY, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call
