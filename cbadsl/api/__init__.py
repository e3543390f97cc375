"""The Python API for notebooks. Import its names from `cbadsl` itself."""

from cbadsl.api.results import Results, RunFailed, load_results
from cbadsl.api.stock import Assessment, Stock, load
from cbadsl.language.errors import InputError

__all__ = ["Assessment", "InputError", "Results", "RunFailed", "Stock", "load", "load_results"]
