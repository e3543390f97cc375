"""Timing a fresh process, for the benchmarks that set the anchoíta beside a peer."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
STOCK = HERE.parent / "stocks" / "anchoita.stock"
COMMON_R = HERE / "anchoita_common.R"
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def timed(*command):
    """Seconds, peak megabytes, the words of each line that a fresh process prints, and its `= name value`s."""
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, env=ONE_THREAD) as process:
        lines = [line.split() for line in process.stdout.read().decode("utf-8", "replace").splitlines()]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    found = {line[1]: float(line[2]) for line in lines if line[:1] == ["="]}
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"wall": time.perf_counter() - began, "megabytes": megabytes, "lines": lines, **found}


def best_of(times, measure, key="wall"):
    return min((measure() for _ in range(times)), key=lambda found: found[key])


def compile_bytecode():
    """pip compiles a package to bytecode when it installs it; a checkout may not have been."""
    compileall.compile_dir(HERE.parent / "cbadsl", quiet=1)
