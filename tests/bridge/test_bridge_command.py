"""`cbadsl bridge`, as an analyst runs it."""

import json

from typer.testing import CliRunner

from cbadsl.cli.app import build_app
from cbadsl.results.bridge import Bridge


def run(*words):
    return CliRunner().invoke(build_app("bridge"), ["bridge", *map(str, words)], catch_exceptions=False)


def test_scenarios_overrides_and_every_format_in_spanish(bench):
    file = bench.stock("both")
    out = bench.folder / "out"
    ends = [file, file, "--old-set", "stock.years=2000..2023", "--new-scenario", "fox"]
    ends += ["--new-set", "landings[2015]=2500 t"]
    listed = run(*ends, "--list", "--order", "...,revised").output
    names = [line.split()[0] for line in listed.splitlines() if not line.startswith(" ")]
    assert names[0] == "year"
    assert names[-2:] == ["production.curve", "revised.landings"]

    done = run(*ends, "--out", out, "--lang", "es", "--format", "html,docx,xlsx,csv,svg")
    assert done.exit_code == 0, done.output
    assert "depende del orden" in done.output
    assert "depende del orden" in (out / "bridge.html").read_text(encoding="utf-8")
    for name in ("bridge.docx", "bridge.xlsx", "tables/all_values.csv", "figures/waterfall.svg"):
        assert (out / name).stat().st_size

    saved = Bridge.from_json(json.loads((out / "bridge.json").read_text(encoding="utf-8")))
    bench.assert_is_plain_run(saved, 1, file, "stock.years=2000..2023", "landings[2015]=2500 t")


def test_a_failed_end_is_shown_and_exits_with_3(bench):
    file = bench.stock("both")
    done = run(file, file, "--new-set", "k=1000 t", "--out", bench.folder / "out")
    assert done.exit_code == 3
    assert "The new assessment failed" in done.output
