"""Tests that need other programs: dataframe libraries, Chromium, XPPAUT and Slurm.

BIFSWEEP names the binary to test; by default it is the debug build.
"""

import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("BIFSWEEP", PROJECT / "target/debug/bifsweep")).resolve()


@pytest.fixture
def bifsweep(tmp_path):
    def call(*arguments):
        done = subprocess.run([BINARY, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call
