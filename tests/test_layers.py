import ast
import re
import subprocess
import sys

from tests.helpers import ROOT, STOCKS

LAYERS = """
    _resources language outputs spec data graph library models backends estimation advice analyses report
    pipeline importers strategies equivalence editor api cli __init__ __main__
"""


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "cbadsl":
            yield from (alias.name for alias in node.names if alias.name != "__version__")
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("cbadsl."):
            yield node.module.split(".")[1]


def test_each_folder_imports_only_from_those_before_it():
    order, backward = LAYERS.split(), []
    for path in (ROOT / "cbadsl").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        backward += [
            f"{path.relative_to(ROOT)}: {to}"
            for to in imported_layers(path)
            if order.index(to) > order.index(own)
        ]
    assert backward == []


def test_no_logic_names_a_stock():
    named = re.compile("|".join(path.stem for path in STOCKS.glob("*.stock")), re.IGNORECASE)
    sources = [path for pattern in ("*.py", "*.stock") for path in (ROOT / "cbadsl").rglob(pattern)]
    lines = [line for path in sources for line in path.read_text(encoding="utf-8").splitlines()]
    assert [line for line in lines if named.search(line) and '"""' not in line and "help=" not in line] == []


def test_check_loads_no_optimiser_or_plotting_library(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "cbadsl", "check", "anchoita.stock"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=True)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "lark" in loaded
    assert not loaded & {"scipy", "casadi", "llvmlite", "matplotlib", "pandas", "nutpie", "dask"}
