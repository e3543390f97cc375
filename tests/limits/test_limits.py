"""Past a limit comes a quick, clear refusal, and not an exhausted machine."""

import json
import subprocess
import sys

import pytest

from tests.helpers import ROOT
from tests.limits.excesses import CASES

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the caps need setrlimit and setitimer")


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    command = [sys.executable, "-m", "tests.limits.excesses", str(tmp_path_factory.mktemp("limits"))]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return dict(map(json.loads, done.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_refused_under_a_cap_on_memory_and_time(outcomes, name):
    assert set(outcomes[name]["codes"]) == {CASES[name][0]}
