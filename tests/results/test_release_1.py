"""Branches of results.json that the frozen runs of tests/promises lack.

The file is a snapshot of release 1's own output, for a made-up stock with two fleets.
"""

import json
import lzma
from pathlib import Path

from cbadsl.assessment.reporting import render
from cbadsl.assessment.results_file import read_saved_run


def test_advice_by_fleet_opens_whole(tmp_path):
    stored = lzma.decompress(Path(__file__).with_name("release_1_two_fleets.json.xz").read_bytes())
    (tmp_path / "results.json").write_bytes(stored)
    results = read_saved_run(tmp_path)
    assert [fleet.fixed for fleet in results.advice[0].by_fleet.values()] == [False, False]
    assert results.to_json() == json.loads(stored)
    assert b"Catch by fleet" in render(results, language="en")["report.html"]
