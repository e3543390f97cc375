"""A saved file is called damaged when it fails validation, and the error names the place."""

import json
from pathlib import Path

import pytest

from cbadsl.assessment.results_file import read_saved_run
from cbadsl.language.errors import InputError
from cbadsl.results.saved import labels_of
from tests.promises.releases import releases


def saved_with(folder, run, place, value):
    """Writes a run of the first release with one value changed, and returns what was written."""
    stored = releases()[0].snapshot(f"saved/{run}")
    *parents, last = [int(key) if key.isdigit() else key for key in place.split(".")]
    part = stored
    for key in parents:
        part = part[key]
    part[last] = value
    (folder / "results.json").write_text(json.dumps(stored), encoding="utf-8")
    return stored


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        ("advice.0.catch", "9", "(advice.0.catch)"),
        ("advice.0.catch", True, "(advice.0.catch)"),
        ("advice.0.catch", 10**400, "(advice.0.catch)"),
        ("advice.0.steps.0.template", "{", "(advice.0.steps.0)"),
        ("series.ssb.3", "9", "(series.ssb)"),
        ("series.ssb", [1.0], "(series)"),
        ("series_se.ssb", [1.0], "series_se.ssb and series.year"),
        ("at_age.numbers.values", [1.0], "(at_age.numbers)"),
        ("equations.inputs.0.lines.0", ["frac", ["name", "x"]], "(equations.inputs.0.lines.0)"),
        ("production", {}, "(production.year)"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_damaged_place_is_named(tmp_path, place, value, named):
    saved_with(tmp_path, "anchoita", place, value)
    with pytest.raises(InputError, match="damaged-results") as raised:
        read_saved_run(tmp_path)
    assert named in str(raised.value)


@pytest.mark.parametrize("place", ["later", "advice.0.later", "status.later", "fit.later"])
def test_a_key_from_a_later_release_is_kept(tmp_path, place):
    stored = saved_with(tmp_path, "anchoita", place, [{"new": None}])
    assert read_saved_run(tmp_path).to_json() == stored


def test_runs_are_labelled_by_as_little_of_their_paths_as_tells_them_apart():
    assert labels_of([Path("x/a"), Path("y/b/results.json")]) == ["a", "b"]
    assert labels_of([Path("x/a"), Path("y/a"), Path("x/a")]) == ["x/a", "y/a", "x/a (3)"]
