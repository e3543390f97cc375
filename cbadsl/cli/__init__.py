"""The `cbadsl` command."""

from __future__ import annotations

import gc
import os


def main() -> None:
    """Prepares the process, runs the command line, and exits with its code."""
    # The matrices are small, and workers are processes: threads inside numpy would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # We use no plugin of pydantic's, and it would search every installed package for one.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Nearly all that a command makes lives to its end, so frequent searches for garbage are wasted.
    gc.set_threshold(500_000)

    # numpy reads those variables when it is first imported, so these imports come after them.
    from cbadsl.cli.app import run_app
    from cbadsl.cli.terminal import prepare_streams

    prepare_streams()
    try:
        raise SystemExit(run_app())
    finally:
        # Spares Python a last search for garbage as it exits.
        gc.freeze()
