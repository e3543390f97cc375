"""Leaving an operation, an operator or a reduction out of a back end is a type error."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cbadsl

PACKAGE = Path(cbadsl.__file__).parent
# A back end's file, and a pattern of the `case` that is deleted from a copy of it.
OMISSIONS = [
    ("backends/numpy/stage.py", "WeightedSum()"),
    ("backends/numpy/code.py", "Operator.POWER"),
    ("graph/operators.py", "Reduction.LOWEST"),
    ("backends/casadi/frame.py", "WeightedSum()"),
    ("backends/casadi/columns.py", "Operator.POWER"),
    ("backends/casadi/columns.py", "Reduction.LOWEST"),
    ("recording/equations/printer.py", "WeightedSum()"),
    ("recording/equations/printer.py", "Operator.POWER"),
    ("recording/equations/printer.py", "Reduction.LOWEST"),
]
FILES = sorted({file for file, _ in OMISSIONS})


def source_of(file):
    return (PACKAGE / file).read_text(encoding="utf-8")


def without_case(source, pattern):
    """The source without the last `case` that has this pattern."""
    tree = ast.parse(source)
    matches = [node for node in ast.walk(tree) if isinstance(node, ast.Match)]
    found = [
        (match, case) for match in matches for case in match.cases if ast.unparse(case.pattern) == pattern
    ]
    match, case = found[-1]
    match.cases.remove(case)
    return ast.unparse(tree)


@pytest.fixture(scope="module")
def unhandled(tmp_path_factory):
    """For each copy, whole or with a case deleted, the types that mypy says can reach an `assert_never`."""
    folder = tmp_path_factory.mktemp("copies")
    sources = {(file, None): source_of(file) for file in FILES}
    sources |= {(file, pattern): without_case(source_of(file), pattern) for file, pattern in OMISSIONS}
    names = {copy: f"copy_{number}.py" for number, copy in enumerate(sources)}
    for copy, source in sources.items():
        (folder / names[copy]).write_text(source, encoding="utf-8")

    # To be quick, mypy reads only the copies and the two files that declare the closed sets.
    options = ["--config-file=", "--follow-imports=skip", "--no-site-packages", "--ignore-missing-imports"]
    declarations = [str(PACKAGE / "graph/node.py"), str(PACKAGE / "graph/operators.py")]
    command = [sys.executable, "-m", "mypy", *options, *declarations, *names.values()]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert f"checked {len(names) + len(declarations)} source files" in run.stdout, run.stdout + run.stderr

    error = r':\d+: error: Argument 1 to "assert_never" has incompatible type "(.*?)"'
    return {copy: re.findall(re.escape(name) + error, run.stdout) for copy, name in names.items()}


@pytest.mark.parametrize("file", FILES)
def test_a_back_end_leaves_nothing_out(unhandled, file):
    assert unhandled[file, None] == []


@pytest.mark.parametrize(("file", "pattern"), OMISSIONS)
def test_mypy_names_the_case_that_was_left_out(unhandled, file, pattern):
    is_class = pattern.endswith("()")
    expected = pattern.removesuffix("()") if is_class else f"Literal[{pattern}]"
    assert unhandled[file, pattern] == [expected]
