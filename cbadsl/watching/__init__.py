"""The parts of `cbadsl run --watch`: the files that a run read, what moved since the last run, and the live page."""
