"""The JSON Schema against the reader, on specs that use every key and on mutations of them."""

import copy
import json
import random
import re
import subprocess

import jsonschema
import pytest

from conftest import BINARY

MODEL = {
    "name": "m",
    "description": "d",
    "source": "s",
    "states": {"x": {"min": 0, "max": 9, "initial": 1, "label": "prey"}},
    "parameters": {"r": 1, "K": {"value": 2, "label": "capacity"}, "E": 0.5},
    "definitions": {"d": "2"},
    "equations": {"x": "r*x*(1 - x/K) - E*x"},
    "names": {"alive": ["x"]},
}
SMALL = {"states": ["x"], "parameters": {"r": 1, "K": 2, "E": 0.5}, "equations": {"x": "r - K*x - E*x"}}
SHARED = {"name": "n", "set": {"E": 0.25}, "over": "grid"}
SPAN = {"from": 1, "to": 2, "points": 2, "scale": "log"}
CYCLES = {"doublings": 1, "intervals": 8, "census": 1, "margin": 0.25, "budget": 2}

# Each is added to the small model. A new key of the spec needs a place here.
PARTS = [
    {"model": MODEL},
    {"model": {"states": ["x"], "updates": {"x": "x/2"}}},
    {"model": {"states": ["x"], "period": 1, "equations": {"x": "cos(2*pi*t) - x"}}},
    {"parameters": {"r": 2}, "outputs": {"y": "2"}, "store": {"equilibria": "all", "eigenvalues": True}},
    {"grid": {"r": SPAN, "K": {"from": 1, "to": 2, "step": 1}, "E": [1]}, "outputs": ["x"], "thorough": True},
    {"samples": "draws.csv", "attractors": True},
    {"samples": {"file": "draws.csv", "columns": {"r": "1"}, "keep": ["chain"]}},
    {"samples": {"file": "bare.csv", "columns": ["r"]}},
    {"continuation": [{"parameter": "r", "range": [1, 2], "cycles": CYCLES, "at": [1.5], **SHARED}]},
    {"curves": [{"parameters": {"r": [1, 2], "K": [1, 2]}, "spacing": 0.02, "cycles": True, **SHARED}]},
    {"simulate": [{"initial": [{"x": 1}], "until": 1, "samples": 2, "tolerance": 0.001, **SHARED, "over": {"r": [1]}}]},
    {"attractors": {"starts": 2, "box": {"x": [0, 1]}, "seed": 1}},
    {"optimize": [{"controls": {"r": [1, 2]}, "maximize": "x", "discount": [0.1], **SHARED}]},
    {
        "model": "taxed-predator",
        "portraits": [{"states": ["x", "y"], "box": {"x": [0, 1]}, "initial": [{"x": 1}], **SHARED, "set": {"r1": 1}}],
    },
    {
        "model": "taxed-predator",
        "basins": [
            {"states": ["x", "y"], "box": {"x": [0, 1]}, "initial": {"E": 1}, "points": 2, **SHARED, "set": {"r1": 1}}
        ],
    },
    {
        "orbit_diagrams": [
            {"parameter": "r", "range": [1, 2], "points": 2, "starts": 1, "box": {"x": [0, 1]}, "maxima": 1, **SHARED}
        ]
    },
]

# What the reader says of a wrong shape, and not of a wrong name or value. Whether `range` is needed
# depends on the grid.
SHAPE_ERROR = re.compile(
    r"unknown key|unknown value|: `(?!range)\w+` is missing|expected `true`|expected a (list|mapping)"
    r"|found (nothing|a list|a mapping|`true`|`false`)"
)
REMOVED = object()


@pytest.fixture(scope="module")
def schema():
    schema = json.loads(subprocess.check_output([BINARY, "schema"]))
    jsonschema.Draft7Validator.check_schema(schema)
    return schema


@pytest.fixture
def agree(schema, tmp_path):
    """Asserts that the schema and the reader agree on a spec, and says whether the reader took it."""
    validator = jsonschema.Draft7Validator(schema)
    (tmp_path / "draws.csv").write_text("r,1,chain\n1,2,3\n")
    (tmp_path / "bare.csv").write_text("1\n")

    def call(spec):
        (tmp_path / "spec.yaml").write_text(json.dumps(spec))
        done = subprocess.run([BINARY, "init", "spec.yaml"], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode in (0, 2), done.stderr
        if validator.is_valid(spec):
            assert not SHAPE_ERROR.search(done.stderr), f"only the schema accepts {spec}"
        else:
            assert done.returncode == 2, f"only the reader accepts {spec}"
        return done.returncode == 0

    return call


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else []
    for key, child in children:
        yield (*path, key), child
        yield from places(child, (*path, key))


def variations(value):
    yield from [REMOVED, None, True, " Yes ", "OFF", 1, "word", [], {}, [value], {"unknown": value}]
    if isinstance(value, dict):
        yield from [{**value, "unknown": 1}, list(value)]
    elif isinstance(value, list):
        yield from [*value[:1], [*value, None]]
    elif isinstance(value, str):
        yield from [value.upper(), f" {value} "]
    else:
        yield json.dumps(value)


def changed(spec, path, value):
    parent = spec = copy.deepcopy(spec)
    for key in path[:-1]:
        parent = parent[key]
    if value is REMOVED:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return spec


def test_the_specs_use_every_key(schema):
    mappings = [value for _, value in places(PARTS) if isinstance(value, dict)]
    for keys in (set(value) for path, value in places(schema) if path[-1] == "properties" and "not" not in path):
        used = {key for mapping in mappings if set(mapping) <= keys for key in mapping}
        assert used == keys


@pytest.mark.parametrize("part", PARTS, ids="-".join)
def test_every_single_change(agree, part):
    spec = {"model": SMALL, **part}
    assert agree(spec)
    verdicts = {agree(changed(spec, path, other)) for path, value in places(part) for other in variations(value)}
    assert verdicts == {True, False}


def test_changes_that_pile_up(agree):
    rng = random.Random(1)
    accepted = 0
    for _ in range(40):
        spec = {"model": SMALL, **rng.choice(PARTS), **rng.choice(PARTS)}
        for _ in range(12):
            path, value = rng.choice(list(places(spec)))
            mutant = changed(spec, path, rng.choice(list(variations(value))))
            if agree(mutant):
                spec = mutant
                accepted += 1
    assert accepted > 40
