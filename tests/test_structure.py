import re
import subprocess
import sys

from tests.helpers import ROOT, STOCKS


def test_no_logic_names_a_stock():
    named = re.compile("|".join(path.stem for path in STOCKS.glob("*.stock")), re.IGNORECASE)
    sources = [path for pattern in ("*.py", "*.stock") for path in (ROOT / "cbadsl").rglob(pattern)]
    lines = [line for path in sources for line in path.read_text(encoding="utf-8").splitlines()]
    assert [line for line in lines if named.search(line) and '"""' not in line and "help=" not in line] == []


def packages_loaded_by(*arguments, cwd):
    command = [sys.executable, "-X", "importtime", "-m", "cbadsl", *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, errors="replace", check=True)
    return {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_a_plain_run_loads_no_library_that_it_can_do_without(tmp_path):
    loaded = packages_loaded_by("run", STOCKS / "starters" / "production.stock", cwd=tmp_path)
    assert {"casadi", "jinja2"} <= loaded
    assert not loaded & {"scipy", "llvmlite", "matplotlib", "PIL", "pandas", "nutpie", "dask"}


def test_check_loads_no_optimiser_or_plotting_library(tmp_path):
    loaded = packages_loaded_by("check", "anchoita.stock", cwd=tmp_path)
    assert "lark" in loaded
    assert not loaded & {"scipy", "casadi", "llvmlite", "matplotlib", "pandas", "nutpie", "dask"}
