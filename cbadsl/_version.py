"""The version of cbadsl. It stands alone so that any layer may read it."""

__version__ = "0.1.0"
