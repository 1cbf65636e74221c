"""Runs that share a folder where locks are local to a node or absent, or where there is no sync."""

import json
import os
import signal
import subprocess
import time

import pytest

from conftest import BINARY, PROJECT

SPEC = """
model:
  states: {x: {min: 0, initial: 1}, y: {min: 0, initial: 0.5}}
  parameters: {r: 1.5, K: 4, m: 0.4}
  equations: {x: r*x*(1 - x/K) - x*y/(1 + x), y: x*y/(1 + x) - m*y}
grid: {K: {from: 1, to: 8, points: 200}, m: {from: 0.1, to: 0.9, points: 200}}
"""
ENDLESS = "model: taxed-predator\ngrid: {r1: {from: 1, to: 8, points: 1e9}}\nstore: {equilibria: none}"
MODES = ["real", "local", "enosys", "enolck", "nosync"]
ROUNDS = int(os.environ.get("BIFSWEEP_ROUNDS", "6"))


@pytest.fixture(scope="session")
def mock(tmp_path_factory):
    library = tmp_path_factory.mktemp("mock") / "mock.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, PROJECT / "tests/fixtures/lock-mock.c"], check=True)
    return library


@pytest.fixture(params=MODES)
def start(request, mock, tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC)
    (tmp_path / "endless.yaml").write_text(ENDLESS)
    started = []

    def call(spec, out, *flags):
        command = [BINARY, "run", spec, "--out", out, "--threads", "1", "--no-plot", "--quiet", *flags]
        environment = os.environ | {"MOCK": request.param, "LD_PRELOAD": str(mock)}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield call
    for process in started:
        process.kill()
        process.communicate()


def ending(process):
    message = process.communicate(timeout=120)[1]
    return process.returncode, message


def parts(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*.parquet")}


def wait_for_a_part(folder):
    deadline = time.monotonic() + 60
    while not list(folder.glob("points/*.parquet")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def move_to_another_node(folder):
    [owner] = folder.glob(".bifsweep/runs/*/owner")
    owner.write_text(json.dumps(json.loads(owner.read_text()) | {"host": "node7", "pid_space": "another"}))
    return owner.parent


def test_four_shards_end_whole(start, bifsweep, tmp_path):
    bifsweep("run", "spec.yaml", "--out", "plain", "--no-plot")
    for turn in range(ROUNDS):
        out = f"out{turn}"
        # In turn: a fresh folder, one that is ready, and one that holds another spec's results.
        flags = ["--force"] if turn % 3 == 2 else []
        if turn % 3:
            bifsweep("run", "spec.yaml", "--out", out, "--no-plot", *(["--set=r=2"] if flags else ["--shard=999/999"]))
        shards = []
        for shard in range(1, 5):
            shards.append(start("spec.yaml", out, "--shard", f"{shard}/4", *flags))
            time.sleep(0.03 * (turn % 2))
        assert [ending(shard) for shard in shards] == [(0, "")] * 4
        bifsweep("status", out)
        assert parts(tmp_path / out) == parts(tmp_path / "plain")
        assert json.loads((tmp_path / out / "manifest.json").read_text())["complete"]
        assert not list((tmp_path / out / ".bifsweep/runs").iterdir())


def test_of_two_specs_that_race_for_a_fresh_folder_one_wins(start, bifsweep, tmp_path):
    for value in [1, 2]:
        bifsweep("run", "spec.yaml", "--out", f"plain{value}", "--no-plot", f"--set=r={value}")
    for turn in range(ROUNDS):
        rivals = [start("spec.yaml", f"out{turn}", f"--set=r={value}") for value in [1, 2]]
        codes = [ending(rival)[0] for rival in rivals]
        assert sorted(codes) == [0, 2]
        assert parts(tmp_path / f"out{turn}") == parts(tmp_path / f"plain{codes.index(0) + 1}")


@pytest.mark.parametrize("node", ["same", "another"])
def test_force_is_refused_during_a_run(start, tmp_path, node):
    running = start("endless.yaml", "out")
    wait_for_a_part(tmp_path / "out")
    if node == "another":
        move_to_another_node(tmp_path / "out")
    first = parts(tmp_path / "out")
    for spec in ["spec.yaml", "endless.yaml"]:
        code, message = ending(start(spec, "out", "--force"))
        assert code == 2 and f"another run is writing here (process {running.pid}" in message
    assert running.poll() is None and first.items() <= parts(tmp_path / "out").items()


def test_force_follows_a_killed_run(start, bifsweep, tmp_path):
    running = start("endless.yaml", "out")
    wait_for_a_part(tmp_path / "out")
    running.kill()
    assert ending(start("spec.yaml", "out", "--force")) == (0, "")
    bifsweep("status", "out")
    assert not list((tmp_path / "out/.bifsweep/runs").iterdir())


@pytest.mark.parametrize("start", ["local"], indirect=True)
@pytest.mark.parametrize("silent_for", [0, 3600])
def test_a_run_that_was_taken_for_dead_changes_nothing_when_it_wakes(start, bifsweep, tmp_path, silent_for):
    bifsweep("run", "spec.yaml", "--out", "plain", "--no-plot")
    suspended = start("endless.yaml", "out")
    wait_for_a_part(tmp_path / "out")
    suspended.send_signal(signal.SIGSTOP)
    os.utime(move_to_another_node(tmp_path / "out") / "pulse", (time.time() - silent_for,) * 2)
    assert ending(start("spec.yaml", "out", "--force")) == (0, "")
    suspended.send_signal(signal.SIGCONT)
    code, message = ending(suspended)
    assert code == 1 and "lost its hold" in message
    bifsweep("status", "out")
    assert parts(tmp_path / "out") == parts(tmp_path / "plain")
