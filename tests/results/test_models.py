"""The classes of results.json declare every key, lose nothing, and agree with the published schema."""

import json
from functools import cache

import jsonschema
import pytest

import cbadsl
from cbadsl.assessment.results_file import all_family_sections
from cbadsl.assessment.results_schema import MANUAL_PAGE, SCHEMA_FILE, schema_text, with_current_tables
from cbadsl.results.record import Record
from cbadsl.results.run import Results
from tests.analyses.made_up import LEVEL_STOCK
from tests.helpers import ROOT, SMALL_STOCK, STOCKS
from tests.promises.releases import each_saved_run, results_of

REGENERATE = "run `python tasks.py refresh`"


@cache
def published_schema():
    schema = json.loads((ROOT / SCHEMA_FILE).read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def undeclared_keys(value, place=""):
    if isinstance(value, Record):
        for key, item in value:
            if key in type(value).model_fields or value.has_named_entries:
                yield from undeclared_keys(item, f"{place}{key}.")
            else:
                yield place + key
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from undeclared_keys(item, f"{place}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from undeclared_keys(item, place)


def as_text(stored):
    """Unlike `==` on dictionaries, the text tells 1 from 1.0 and from true."""
    return json.dumps(stored, sort_keys=True)


def check_whole(stored):
    results = Results.from_json(stored)
    assert as_text(results.to_json()) == as_text(stored)
    own_sections = [section for section in all_family_sections() if section.key in stored]
    assert sorted(undeclared_keys(results)) == sorted(section.key for section in own_sections)
    for section_type in own_sections:
        section = results.section(section_type)
        assert list(undeclared_keys(section)) == []
        assert as_text(section.to_json()) == as_text(stored[section.key])
    published_schema().validate(stored)


@each_saved_run
def test_each_releases_results(release, name):
    check_whole(release.snapshot(f"saved/{name}"))


@pytest.mark.parametrize("starter", ["production", "cohort_analysis", "catch_msy"])
def test_todays_results_of_a_family(starter):
    check_whole(results_of(cbadsl.load(STOCKS / "starters" / f"{starter}.stock")))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (SMALL_STOCK + "reference_points { target = spr(1%); max_f = 0.5 }", '"bound_hit": "upper"'),
        (LEVEL_STOCK + "analyses { run = [retro, jitter, hindcast, profile] }", '"mase"'),
    ],
    ids=["a search with no solution", "analyses"],
)
def test_todays_results_of_a_made_up_stock(text, wanted, tmp_path):
    path = tmp_path / "a.stock"
    path.write_text(text, encoding="utf-8")
    stored = results_of(cbadsl.load(path))
    assert wanted in as_text(stored)
    check_whole(stored)


def test_the_schema_refuses_a_wrong_type():
    stored = json.loads(
        (ROOT / "tests/report/saved/snapshot_format_1_anchoita.json").read_text(encoding="utf-8")
    )
    stored["advice"][0]["catch"] = "9"
    assert [fault.json_path for fault in published_schema().iter_errors(stored)] == ["$.advice[0].catch"]


def test_the_published_schema_is_current():
    is_current = (ROOT / SCHEMA_FILE).read_text(encoding="utf-8") == schema_text()
    assert is_current, REGENERATE


def test_the_manuals_tables_are_current():
    page = (ROOT / MANUAL_PAGE).read_text(encoding="utf-8")
    assert page == with_current_tables(page), REGENERATE
    assert "|  |" not in page, "a key in the tables has no description"
