"""A declarative language and compiler for fish stock assessment."""

__version__ = "0.1.0"
