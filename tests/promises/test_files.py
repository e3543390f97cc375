"""The files of each release still load, and give that release's numbers. Those are snapshots of its output."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from cbadsl.assessment.loading import load_spec
from tests.promises.contents import (
    is_sentence,
    matches,
    places,
    repeatable_numbers,
    simulated_figures,
    values_by_path,
)
from tests.promises.corrections import CORRECTIONS, GONE, OTHER_RANDOM_STREAMS, Within
from tests.promises.releases import THOROUGH, each_saved_run, releases, results_of, run_line, todays_results

# Two searches for one minimum, or two processors, agree far better than this.
RELATIVE_TOLERANCE = 1e-4
ZERO = 1e-7
# The simulation error is itself estimated, from ten seeds, and some hundreds of figures are compared.
STANDARD_DEVIATIONS = 6


@cache
def kept_numbers(release):
    return release.snapshot("numbers")


def is_only_read(release, run):
    """The bundled scenarios take longer than all the other runs together. One with a correction is always run."""
    is_bundled_scenario = run.startswith("stocks/") and ":" in run
    is_corrected = any((row.release, row.run) == (release.name, run) for row in CORRECTIONS)
    return is_bundled_scenario and not is_corrected and not THOROUGH


def each_run(*, only_read):
    chosen = [
        pytest.param(release, run, id=f"{release.name}/{run}")
        for release in releases()
        for run in kept_numbers(release)
        if is_only_read(release, run) == only_read
    ]
    return pytest.mark.parametrize(("release", "run"), chosen)


def scale_of(numbers):
    """An array's cells are compared on the scale of its largest, since a residual may be nearly zero."""
    return np.abs(np.nan_to_num(np.array(numbers, dtype=float))).max()


def agrees(found, expected, allowance=0.0):
    if found is None:
        return False
    found = np.array(found, dtype=float)
    expected = np.array(expected, dtype=float)
    tolerance = allowance + RELATIVE_TOLERANCE * scale_of(expected) + ZERO
    return found.shape == expected.shape and np.allclose(found, expected, 0, tolerance, equal_nan=True)


def comparisons(release, run):
    """By path: today's value, the release's, and the simulation error to allow."""
    kept = kept_numbers(release)[run]
    results = todays_results(release, run)
    today = values_by_path(results)
    found = {path: (today.get(path), value, 0.0) for path, value in kept["repeatable"].items()}
    figures = simulated_figures(results)
    for path, (mean, sd) in kept["simulated"].items():
        found[path] = (figures.get(path), mean, STANDARD_DEVIATIONS * sd)
    return found


def corrections_of(release, run):
    """By place, what the table of corrections expects of this run."""
    expected = {}
    for correction in CORRECTIONS:
        if (correction.release, correction.run) == (release.name, run):
            expected |= correction.expected
    return expected


def correcting_place(release, run, path):
    return next((place for place in corrections_of(release, run) if matches(path, [place])), None)


def is_as_expected(found, kept, allowance, correction):
    if correction is None:
        return agrees(found, kept, allowance)
    if correction == GONE:
        return found is None
    if isinstance(correction, Within):
        return agrees(found, kept, allowance + correction.share * scale_of(kept))
    return agrees(found, correction, allowance)


def failure_code(release, run):
    return todays_results(release, run).get("failure", {}).get("code")


def differences(release, run):
    lines = []
    for path, (found, kept, allowance) in comparisons(release, run).items():
        correction = corrections_of(release, run).get(correcting_place(release, run, path))
        if not is_as_expected(found, kept, allowance, correction):
            line = f"{path}: {found!s:.70}, was {kept!s:.70} ± {allowance:.3g}"
            lines.append(line if correction is None else f"{line}, corrected to {correction}")
    return lines


def changed_paths(release, run):
    paths = [path for path, compared in comparisons(release, run).items() if not agrees(*compared)]
    if failure_code(release, run) != kept_numbers(release)[run]["failure"]:
        paths.append("failure")
    return paths


@each_run(only_read=True)
def test_a_scenario_is_read(release, run):
    file, _, scenario = run.partition(":")
    assert load_spec(release.folder / f"{file}.stock", scenario=scenario).scenario == scenario


@each_run(only_read=False)
def test_a_file_or_scenario_gives_its_numbers(release, run):
    failure = corrections_of(release, run).get("failure", kept_numbers(release)[run]["failure"])
    assert failure_code(release, run) == failure
    if lines := differences(release, run):
        heading = "These have changed. If the old ones were wrong, say why in tests/promises/corrections.py."
        pytest.fail("\n".join([heading, *lines]), pytrace=False)


@pytest.mark.parametrize("correction", CORRECTIONS, ids=lambda correction: correction.run)
def test_a_correction_has_a_reason_and_corrects_something(correction):
    release = next(release for release in releases() if release.name == correction.release)
    used = {
        correcting_place(release, correction.run, path) for path in changed_paths(release, correction.run)
    }
    assert [place for place in correction.expected if place not in used] == []
    assert correction.reason


def test_a_small_change_of_an_input_is_noticed(monkeypatch):
    release = releases()[0]
    run = "stocks/starters/age_structured_production"
    changed = release.load(run).override({"spawning.time": 0.01, "projection.replicates": 100}).fit()
    monkeypatch.setitem(globals(), "todays_results", lambda *_: changed.to_dict())
    assert {"series/ssb", "reference_points/target/ssb"} <= set(changed_paths(release, run))


# The tests below are of saved runs. They are in this file to share its runs when tests go to several workers.


@cache
def run_again(release, name):
    """Today's results of the command that saved this run."""
    line = next(line for line in release.command_lines("saved.txt") if f" --out {name} " in f"{line} ")
    if line == f"cbadsl run {name}.stock --out {name}":
        file = next(file for file in release.stock_files() if file.endswith(f"/{name}"))
        return todays_results(release, file)
    with release.workplace():
        run_line(line)
        return json.loads(Path(name, "results.json").read_text(encoding="utf-8"))


def in_any_row(path):
    """A list of verdicts, or of the steps that explain the advice, may have other rows.

    So may the traces of MCMC, which are those of whichever quantities mixed worst.
    """
    path = re.sub(r"/traces/values/[^/]+", "/traces/values/*", path)
    return re.sub(r"/(verdict|steps)/\d+", r"/\1/*", path)


def kind_of(value):
    if is_sentence(value):
        return "sentence"
    return "number" if type(value) in (int, float) else type(value).__name__


@each_saved_run
def test_every_key_is_still_written_with_its_kind_of_value(release, name, blank_figures):
    saved = release.snapshot(f"saved/{name}")
    today = dict(places(run_again(release, name)))
    todays_keys = set(map(in_any_row, today))
    assert [path for path, _ in places(saved) if in_any_row(path) not in todays_keys] == []
    both = [(path, old, today[path]) for path, old in places(saved) if None not in (old, today.get(path))]
    assert [path for path, old, new in both if kind_of(old) != kind_of(new)] == []
    # Which warnings and defaults there are may change, but not the keys that all their rows have.
    for section in ("warnings", "defaults"):
        if saved[section]:
            in_every_row = set.intersection(*map(set, saved[section]))
            assert all(in_every_row <= set(row) for row in today[section])


def saved_numbers_changed(release, name, results):
    saved = release.snapshot(f"saved/{name}")
    kept = repeatable_numbers(saved, projected=release.name not in OTHER_RANDOM_STREAMS)
    today = values_by_path(results)
    changed = [path for path, value in kept.items() if not agrees(today.get(path), value)]
    return [path for path in changed if not correcting_place(release, file_of(release, saved), path)]


def file_of(release, saved):
    return next(file for file in release.stock_files() if f"{file}.stock".endswith(saved["stock"]["file"]))


@each_saved_run
def test_its_command_gives_the_saved_numbers_and_warnings(release, name, blank_figures):
    saved = release.snapshot(f"saved/{name}")
    today = run_again(release, name)
    if "failure" in saved:
        # Its numbers are only where a search stopped.
        assert today["failure"]["code"] == saved["failure"]["code"]
    else:
        assert saved_numbers_changed(release, name, today) == []


def test_a_lost_warning_or_other_draws_outside_a_projection_are_noticed():
    release = releases()[0]
    results = results_of(release.load("stocks/corvina"), seed=2) | {"warnings": []}
    changed = saved_numbers_changed(release, "corvina", results)
    assert {"warnings/under-half-k", "catch_msy/estimates/msy/value", "advice/cba/catch"} <= set(changed)


@each_saved_run
def test_it_is_compared_with_a_run_of_today(release, name, blank_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    release.unpack_run(name, Path("old"))
    saved = release.snapshot(f"saved/{name}")
    file = file_of(release, saved)
    Path("new").mkdir()
    Path("new/results.json").write_text(json.dumps(todays_results(release, file)), encoding="utf-8")
    printed = run_line("cbadsl compare old new --lang en")
    for advice in saved.get("advice", []):
        assert f"{advice['catch']:,.0f}" in printed
    assert Path("comparison-results/comparison.html").exists()
