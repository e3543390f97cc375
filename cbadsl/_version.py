"""The version of cbadsl, which is written only here. It stands alone so that any layer may read it."""

__version__ = "0.1.0"
