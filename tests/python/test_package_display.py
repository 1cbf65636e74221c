"""Figures, notebooks, and what shows itself."""

import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from nbclient import NotebookClient

import bifsweep as bs
from conftest import PROJECT

ODD = "<b>$\\oops$ (τ) \\"
MODEL = {
    "name": ODD,
    "states": {"x": {"min": 0, "label": ODD}},
    "parameters": {"r": 1, "h": 0.16},
    "equations": {"x": "r*x*(1 - x) - h"},
    "names": {ODD: ["x"]},
}


@pytest.fixture(scope="module")
def results():
    grid = {"h": np.linspace(0.05, 0.5, 12), "r": np.geomspace(0.3, 3, 9)}
    return bs.run({"model": MODEL, "grid": grid})


def test_a_map_is_rebuilt_from_ordinary_artists(results):
    figure = results.figures["regimes-h-r"].to_matplotlib()
    (axes,) = figure.axes
    (mesh,) = axes.collections
    assert isinstance(mesh, QuadMesh) and not axes.images
    assert axes.get_yscale() == "log" and axes.get_xlim() == (0.05, 0.5)
    h, r = np.asarray(mesh.get_coordinates())[:-1, :-1].transpose(2, 0, 1)
    cells = np.asarray(mesh.get_array())
    off_the_fold = abs(r / (4 * h) - 1) > 0.02
    assert np.array_equal((cells == cells[-1, 0])[off_the_fold], (r > 4 * h)[off_the_fold])
    fold = next(line for line in axes.lines if "fold" in line.get_label())
    assert fold.get_ydata() == pytest.approx(4 * fold.get_xdata(), rel=1e-6)
    plt.close(figure)


def test_every_figure_draws_in_matplotlib_with_users_text_as_text(results, tmp_path):
    for figure in [*results.figures.values(), *results.plot(show="x", log="x", window={"h": (0.1, 0.3)}).values()]:
        rebuilt = figure.to_matplotlib()
        rebuilt.savefig(tmp_path / "figure.png")
        assert "oops" in rebuilt.axes[0].get_title(loc="left")
        plt.close(rebuilt)


def test_stripes_portraits_and_specks_reach_matplotlib(tmp_path):
    spec = {
        "model": "taxed-predator",
        "grid": {"tau1": [0.1, 0.4, 0.6], "r1": [1, 4, 7]},
        "portraits": [{"name": "face", "states": ["y", "E"]}, {"name": "whole"}],
        "basins": {"points": 4},
        "orbit_diagrams": {"parameter": "r1", "points": 3, "starts": 1},
    }
    in_memory, stored = bs.run(spec), bs.run(spec, tmp_path, plot=False)
    assert all(in_memory[name].to_arrow().equals(stored[name].to_arrow()) for name in ["portraits", "basins", "maxima"])
    rebuilt = {name: figure.to_matplotlib() for name, figure in in_memory.figures.items()}
    for figure in rebuilt.values():
        figure.savefig(tmp_path / "figure.png")
        plt.close(figure)
    assert rebuilt["regimes-tau1-r1"].axes[0].collections[1].hatches == ["////"]
    assert rebuilt["portrait-whole"].axes[0].get_zlabel() == "fishing effort, E"
    assert "nullcline of y" in [line.get_label() for line in rebuilt["portrait-face"].axes[0].lines]
    assert rebuilt["maxima-orbit_diagrams"].axes[0].lines[0].get_linestyle() == "None"


def test_a_pdf_has_its_text_as_text(results, tmp_path):
    results.figures["diagram-h"].save(tmp_path / "figure.PDF")
    read = subprocess.run(["pdftotext", "figure.PDF", "-"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert ODD in read.stdout and "0.25" in read.stdout and not read.stderr
    with pytest.raises(bs.InputError, match="svg, png, pdf"):
        results.figures["diagram-h"].save(tmp_path / "figure.gif")
    assert not (tmp_path / "figure.gif").exists()


def test_bad_choices_are_named(results):
    with pytest.raises(bs.InputError, match="show y"):
        results.plot(show="y")
    with pytest.raises(bs.InputError, match="window h=1"):
        results.plot(window={"h": 1})


def test_users_text_stays_text_in_a_notebook(results):
    for page in (results._repr_html_(), results["equilibria"]._repr_html_(), results.figures["diagram-h"]._repr_svg_()):
        assert "&lt;b&gt;" in page and "<b>" not in page


def test_a_missing_library_is_named_when_it_is_needed():
    code = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "pandas", "polars", "pyarrow", "matplotlib"]))
import bifsweep
results = bifsweep.run({"model": "taxed-predator", "grid": {"tau1": range(2)}, "continuation": []})
print(results, results["points"])
figure = next(iter(results.figures.values()))
for method in (results["points"].to_pandas, results["points"].to_polars, figure.to_matplotlib):
    try:
        method()
    except ImportError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert all(f"pip install {library}`" in printed for library in ["pandas", "polars", "matplotlib"])


def shown(notebook, folder):
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    outputs = shown(nbformat.read(PROJECT / "examples/best-tax.ipynb", 4), tmp_path)
    assert {"text/html", "image/svg+xml", "image/png"} <= {
        kind for output in outputs for kind in output.get("data", [])
    }
    (printed,) = [output.text for output in outputs if output.output_type == "stream"]
    assert "the best tax is 0.5" in printed
    assert (tmp_path / "regimes.pdf").exists()


def test_progress_shows_in_a_notebook(tmp_path):
    code = """
import _thread, bifsweep, IPython.display
display = IPython.display.display
def display_and_stop(bundle, **options):
    handle = display(bundle, **options)
    print(bundle["text/html"])
    _thread.interrupt_main()
    return handle
IPython.display.display = display_and_stop
axis = {"from": 0.5, "to": 8, "points": 10_000}
try:
    bifsweep.run({"model": "taxed-predator", "grid": {"r1": axis, "r2": axis}, "curves": []}, "out")
except KeyboardInterrupt:
    pass
"""
    outputs = shown(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path)
    printed = "".join(output.get("text", "") for output in outputs)
    assert "<progress" in printed and "of 100,000,000 points" in printed
