"""`Model`."""

import json
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bifsweep as bs

LOGISTIC = {"states": ["x"], "parameters": {"r": 1, "h": 0.16}, "equations": {"x": "r*x*(1 - x) - h"}}
BUILT_IN = [
    "taxed-predator",
    "capped-predation",
    "reserve-competition",
    "reserve-constant-effort",
    "reserve-two-efforts",
]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_point_equals_the_commands(bifsweep, name):
    model = bs.Model(name)
    random = np.random.default_rng(4)
    for count in (0, 1, 3, len(model.parameters)):
        chosen = random.permutation(list(model.parameters))[:count].tolist()
        values = {key: model.parameters[key] * random.uniform(0.5, 2) for key in chosen}
        expected = json.loads(
            bifsweep("point", name, "--json", *(f"--set={key}={value}" for key, value in values.items()))
        )
        found = model.equilibria(**values)
        assert found.status == expected["status"] == "complete"
        ours = sorted(zip(found["name"], *(found[state] for state in model.states), found["kind"], strict=True))
        theirs = sorted((own["name"], *own["state"].values(), own["kind"]) for own in expected["equilibria"])
        assert [(row[0], row[-1]) for row in ours] == [(row[0], row[-1]) for row in theirs]
        np.testing.assert_allclose([row[1:-1] for row in ours], [row[1:-1] for row in theirs], rtol=1e-9)


@pytest.mark.parametrize("h", [0, -0.0, 0.2, -6, -1e-30, 1e-12, -1e100, "3/16", np.float32(0.125)])
def test_values_of_any_size_and_sign(h):
    found = bs.Model(LOGISTIC).equilibria(h=h)
    (value,) = set(found["h"])
    upper = (1 + np.sqrt(1 - 4 * value)) / 2
    assert sorted(found["x"]) == pytest.approx([value / upper, upper], rel=1e-12, abs=0)


def test_no_call_changes_a_later_one():
    model = bs.Model({"model": LOGISTIC, "parameters": {"h": 0.09}, "outputs": {"twice": "2*x"}})
    before = model.equilibria(r=1).to_dict()
    assert len(model.equilibria(r=1, h=5)) == 0
    assert len(model.equilibria(r=1e9)) == 2
    assert model.equilibria(r=1).to_dict() == before
    assert sorted(before["twice"]) == pytest.approx([0.2, 1.8])


def test_a_point_that_is_not_complete_says_so():
    with pytest.warns(bs.ResultWarning, match="degenerate"):
        assert bs.Model(LOGISTIC).equilibria(r=0, h=0).status == "degenerate"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"hh": 1}, "did you mean `h`"),
        ({"h": np.nan}, "finite"),
        ({"h": None}, "finite"),
        ({"h": np.ones(3)}, "`grid`"),
    ],
)
def test_bad_values_are_named(values, words):
    with pytest.raises(bs.InputError, match=words):
        bs.Model(LOGISTIC).equilibria(**values)


def test_a_model_serves_in_a_spec():
    model = bs.Model({"model": LOGISTIC, "parameters": {"h": 0.09}, "outputs": {"twice": "2*x"}})
    assert bs.run({"model": model, "grid": {"r": [1]}})["equilibria"].to_dict() == model.equilibria(r=1).to_dict()


def stocks(model, tax):
    swept = bs.run({"model": model, "grid": {"tau1": [tax]}})["equilibria"].to_dict()
    return model.equilibria(tau1=tax)["y"], swept["y"]


def test_threads_and_forked_processes_agree():
    model = bs.Model("taxed-predator")
    calls = [(model, tax) for tax in np.linspace(0.1, 0.6, 8)]
    expected = [stocks(*call) for call in calls]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda call: stocks(*call), calls)) == expected
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.starmap_async(stocks, calls).get(timeout=120) == expected


def test_a_map_and_a_forced_model_have_multipliers():
    ricker = bs.Model({"states": {"x": {"min": 0}}, "parameters": {"r": 1}, "updates": {"x": "x*exp(r*(1 - x))"}})
    assert sorted(ricker.equilibria(r=2.5)["mult1_re"]) == pytest.approx([-1.5, np.exp(2.5)], rel=1e-12)

    equations = {"x": "r*x*(1 - x) - (1 + sin(2*pi*t))*x"}
    forced = {"period": 1, "states": {"x": {"min": 0}}, "parameters": {"r": 2}, "equations": equations}
    found = bs.Model(forced).equilibria(r=4)
    assert sorted(found["x_mean"]) == pytest.approx([0, 0.75], rel=1e-8)
    assert sorted(found["max_modulus"]) == pytest.approx(np.exp([-3, 3]), rel=1e-8)

    results = bs.run({"model": forced, "grid": {"r": np.linspace(0.3, 3, 9)}})
    assert results["special_points"]["r"] == pytest.approx([1], rel=1e-8)
    assert results.figures["diagram-r"].to_matplotlib().axes


def test_a_delayed_model_has_characteristic_roots():
    delayed = {"states": {"x": {"min": 0.1}}, "parameters": {"tau": 1}, "equations": {"x": "x*(1 - x(t - tau))"}}
    model = bs.Model(delayed)
    assert [model.equilibria(tau=tau)["n_unstable"][0] for tau in (0, 1, 2, 9)] == [0, 0, 2, 4]
    with pytest.raises(bs.InputError, match="negative delay"):
        model.equilibria(tau=-1)

    results = bs.run({"model": delayed, "grid": {"tau": np.linspace(0, 3, 9)}})
    assert results["special_points"]["tau"] == pytest.approx([np.pi / 2], rel=1e-8)
    assert results.figures["diagram-tau"].to_matplotlib().axes


def test_a_model_without_a_period_has_no_equilibria():
    with pytest.raises(bs.InputError, match="no `period`"):
        bs.Model({"states": ["x"], "equations": {"x": "t - x"}}).equilibria()
