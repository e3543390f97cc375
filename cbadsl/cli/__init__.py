"""The `cbadsl` command."""

from __future__ import annotations

import os


def main() -> None:
    # The matrices are small, and workers are processes: threads inside numpy would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from cbadsl.cli.app import run_app
    from cbadsl.cli.terminal import prepare_streams

    prepare_streams()
    raise SystemExit(run_app())
