"""Signals, threads, the terminal, and the command that the wheel installs."""

import os
import pty
import signal
import subprocess
import sys
import time

import pytest

import bifsweep as bs
from conftest import BINARY, SCRIPT

SPEC = """
model: taxed-predator
grid: {tau1: {from: 0, to: 0.65, points: POINTS}, r1: {from: 0.5, to: 8, points: 200}}
store: {equilibria: stable, eigenvalues: false}
curves: []
"""

# Hours of work, in little space.
ENDLESS = """
model: taxed-predator
grid: {tau1: {from: 0, to: 0.65, points: 1000}, r1: {from: 0.5, to: 8, points: 200}}
store: {equilibria: none}
attractors: {starts: 64}
"""


def wait_for_a_part(folder):
    deadline = time.monotonic() + 120
    while not list(folder.glob(".bifsweep/receipts/*.json")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_ctrl_c_from_another_thread_leaves_a_run_that_resumes(tmp_path):
    """That thread can only send the signal if the run has released the GIL."""
    (tmp_path / "spec.yaml").write_text(SPEC.replace("POINTS", "1000"))
    code = """
import glob, os, signal, threading, time, warnings, bifsweep
def interrupt():
    while not glob.glob("out/.bifsweep/receipts/*.json"):
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    bifsweep.run("spec.yaml", "out", threads=1, plot=False)
except KeyboardInterrupt:
    print("interrupted", bifsweep.open("out").complete)
resumed = bifsweep.run("spec.yaml", "out", plot=False)
print(resumed.complete, len(resumed["points"]))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "interrupted False\nTrue 200000\n" and "PARTIAL" in done.stderr
    subprocess.run([BINARY, "run", "spec.yaml", "--out", "plain", "--no-plot"], cwd=tmp_path, check=True)
    assert (
        bs.open(tmp_path / "out")["equilibria"].to_arrow().equals(bs.open(tmp_path / "plain")["equilibria"].to_arrow())
    )


def test_progress_shows_in_a_terminal_until_ctrl_c(tmp_path):
    (tmp_path / "spec.yaml").write_text(ENDLESS)
    ours, theirs = pty.openpty()
    code = "import bifsweep; bifsweep.run('spec.yaml')"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=theirs) as process:
        os.close(theirs)
        screen = b""
        while b"of 200,000 points" not in screen:
            screen += os.read(ours, 1024)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == -signal.SIGINT
    assert b"\r" in screen and b"%" in screen


@pytest.mark.parametrize("program", [[SCRIPT], [sys.executable, "-m", "bifsweep"]], ids=["script", "module"])
@pytest.mark.parametrize(
    "arguments",
    [["--version"], ["--help"], [], ["point", "taxed-predator"], ["run", "none.yaml"], ["--what"], ["status", b"\xff"]],
    ids=str,
)
def test_the_wheels_command_is_the_binarys(program, arguments):
    ours, theirs = (
        subprocess.run([*start, *arguments], capture_output=True, check=False) for start in (program, [BINARY])
    )
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_the_wheels_command_stops_on_a_signal(tmp_path, sent):
    (tmp_path / "spec.yaml").write_text(ENDLESS)
    with subprocess.Popen(
        [SCRIPT, "run", "spec.yaml", "--out", "out"], cwd=tmp_path, stderr=subprocess.PIPE
    ) as process:
        wait_for_a_part(tmp_path / "out")
        process.send_signal(sent)
        assert process.wait(timeout=60) == 130
        assert b"to resume" in process.stderr.read()


def test_submit_names_the_way_that_it_was_started(tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC.replace("POINTS", "10"))
    for program in ([SCRIPT], [sys.executable, "-m", "bifsweep"]):
        jobs = subprocess.check_output(
            [*program, "submit", "spec.yaml", "--shards=2", "--dry-run"], cwd=tmp_path, text=True
        )
        assert "exec " + " ".join(f"'{word}'" for word in program) + " run " in jobs
