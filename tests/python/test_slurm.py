import os
import subprocess

import pytest

from conftest import BINARY, PROJECT, SCRIPT

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="a private Slurm needs root")

SPEC = """
model: taxed-predator
grid: {tau1: {from: 0, to: 0.65, points: POINTS}, r1: {from: 0.5, to: 8, points: 200}}
store: {equilibria: stable, eigenvalues: false}
"""

# Submits, requeues the array once it has stored a part, and waits for the closing job.
REQUEUE = """
set -e
"$1" submit spec.yaml --shards 2 --out cluster --threads 1 --no-plot > jobs
array=$(sed -n 's/^job \\([0-9]*\\): 2 shards.*/\\1/p' jobs)
until ls cluster/points/*.parquet > /dev/null 2>&1; do sleep 0.05; done
scontrol requeue "${array}_1"
while [ -n "$(squeue --noheader)" ]; do
  scontrol update "JobId=${array}_1" StartTime=now 2> /dev/null || true
  sleep 1
done
"""


def with_slurm(folder, *command):
    done = subprocess.run(
        [PROJECT / "tests/with-slurm", *command], cwd=folder, capture_output=True, text=True, timeout=400, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def parts(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*.parquet")}


@pytest.mark.parametrize("program", [BINARY, SCRIPT], ids=["binary", "wheel"])
def test_a_job_array_equals_a_plain_run(bifsweep, tmp_path, program):
    spec, out = tmp_path / 'it\'s a "spec".yaml', tmp_path / "out $(touch x) 100%j `y`"
    spec.write_text(SPEC.replace("POINTS", "200"))
    with_slurm(tmp_path, program, "submit", spec, "--shards", "3", "--out", out, "--set", "K2=21", "--wait")
    bifsweep("run", spec, "--out", "plain", "--set", "K2=21", "--no-plot")
    assert parts(out) and parts(out) == parts(tmp_path / "plain")
    assert (out / "report.html").exists() and len(list((out / "logs").iterdir())) == 4
    assert not (tmp_path / "x").exists()


def test_a_requeued_task_resumes(bifsweep, tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC.replace("POINTS", "20000"))
    with_slurm(tmp_path, "bash", "-c", REQUEUE, "requeue", BINARY)
    logs = "".join(path.read_text() for path in (tmp_path / "cluster/logs").iterdir())
    assert "interrupted" in logs and "complete: every part" in logs
    bifsweep("run", "spec.yaml", "--out", "plain", "--no-plot")
    assert parts(tmp_path / "cluster") == parts(tmp_path / "plain")


def test_force_deletes_nothing_until_slurm_has_accepted_the_job(bifsweep, tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC.replace("POINTS", "50"))
    bifsweep("run", "spec.yaml", "--out", "before", "--no-plot")
    bifsweep("run", "spec.yaml", "--out", "after", "--no-plot", "--set", "K2=21")
    script = """
    set -e
    cp -a before out
    submit="$1 submit spec.yaml --out out --shards 2 --force --set K2=21 --no-plot"
    if $submit -- --partition=nosuch; then exit 1; fi
    if $submit -- --partition=nosuch --test-only; then exit 1; fi
    $submit -- --test-only | grep 'nothing was submitted'
    test -z "$(squeue --noheader)"
    diff -r before out
    $submit --wait
    """
    with_slurm(tmp_path, "bash", "-c", script, "force", BINARY)
    assert parts(tmp_path / "out") == parts(tmp_path / "after")


def test_more_shards_than_an_array_holds_with_a_quiet_sbatch(bifsweep, tmp_path, monkeypatch):
    (tmp_path / "spec.yaml").write_text(SPEC.replace("POINTS", "200"))
    bifsweep("run", "spec.yaml", "--out", "plain", "--no-plot")
    bifsweep("run", "spec.yaml", "--out", "out", "--no-plot", "--set", "K2=21")
    monkeypatch.setenv("WITH_SLURM_CONF", "MaxArraySize=3")
    flags = ["--shards", "5", "--out", "out", "--force", "--no-plot", "--wait", "--", "--quiet"]
    with_slurm(tmp_path, BINARY, "submit", "spec.yaml", *flags)
    assert parts(tmp_path / "out") == parts(tmp_path / "plain")
    assert len(list((tmp_path / "out/logs").iterdir())) == 6
