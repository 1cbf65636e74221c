import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from conftest import BINARY, PROJECT


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (PROJECT / page).read_text(), re.DOTALL | re.MULTILINE)


def execute(language, code, folder):
    environment = {**os.environ, "PATH": f"{BINARY.parent}:{os.environ['PATH']}"}
    interpreter = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
    return subprocess.check_output([*interpreter, code], cwd=folder, env=environment, text=True)


def test_the_tutorial_runs_as_printed(tmp_path):
    printed = "".join(execute(language, code, tmp_path) for language, code in blocks("docs/tutorial.md"))
    assert all(
        part in printed
        for part in ["x+y: unstable_focus", "x+y: stable_focus", "every point complete", "supercritical"]
    )
    special = pd.read_parquet(tmp_path / "results/sweep/special_points").query("analysis == 'E'")
    assert list(special.E) == pytest.approx([5 / 12, 5 / 6, 1])
    assert all((tmp_path / f"results/sweep/figures/{name}.png").exists() for name in ["regimes-E-K", "diagram-E"])


def test_the_readme_loads_its_results(bifsweep, tmp_path):
    code = dict(blocks("README.md"))
    assert code["yaml"] in (PROJECT / "sweeps/tax-growth.yaml").read_text()
    (tmp_path / "tax-growth.yaml").write_text(code["yaml"].replace("1000", "50"))
    bifsweep("run", "tax-growth.yaml", "--no-plot")
    assert len(pd.read_parquet(tmp_path / "results/tax-growth/points")) == 2500
    assert "S3" in execute("python", code["python"].replace("1000", "50"), tmp_path)
    assert (tmp_path / "regimes.pdf").exists()


def test_the_page_on_python_runs_as_printed(tmp_path):
    printed = execute("python", "\n".join(code for _, code in blocks("docs/python.md")), tmp_path)
    assert "every point complete" in printed and "hopf" in printed and "max(rent)" in printed
    assert (tmp_path / "map.pdf").exists() and (tmp_path / "map.eps").exists()


def test_the_reference_examples_are_valid(bifsweep, tmp_path):
    examples = blocks("docs/spec.md")
    assert len(examples) == 5
    for _, text in examples:
        (tmp_path / "example.yaml").write_text(text)
        assert "interior: " in bifsweep("check", "example.yaml")


def test_the_gallery_prints_its_specs_and_redraws_its_pictures(tmp_path):
    page = (PROJECT / "docs/gallery.md").read_text()
    for section in page.split("\n## ")[1:]:
        name = re.search(r"\.\./sweeps/([\w-]+)\.yaml", section)[1]
        assert re.search(r"```yaml\n(.*?)```", section, re.DOTALL)[1] in (PROJECT / f"sweeps/{name}.yaml").read_text()
        assert set(re.findall(r"results/gallery/([\w-]+)/", section)) == {name}
    pictures = {PROJECT / path for path in re.findall(r"results/gallery/\S+\.png", page)}
    assert pictures == set(PROJECT.glob("results/gallery/*/*"))

    for folder in ["docs", "sweeps"]:
        shutil.copytree(PROJECT / folder, tmp_path / folder)
    subprocess.run([tmp_path / "docs/redraw-gallery", "portraits"], env={**os.environ, "BIFSWEEP": BINARY}, check=True)
    redrawn = {PROJECT / path.relative_to(tmp_path) for path in tmp_path.glob("results/gallery/*/*")}
    assert redrawn == {path for path in pictures if path.parent.name == "portraits"} != set()
