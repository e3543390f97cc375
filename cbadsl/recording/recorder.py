"""The results of a run, while it is under way."""

from __future__ import annotations

from cbadsl.results.common import Band
from cbadsl.results.population import Intervals
from cbadsl.results.record import FamilySection
from cbadsl.results.run import Results


class Recorder:
    """Collects the sections of the results as they are made, so that a failure loses none that came before it."""

    def __init__(self, results: Results) -> None:
        self.results = results

    def add(self, **sections: object) -> None:
        """Sets attributes of the `Results`, in place of their earlier values. An empty section is left out."""
        self.results = self.results.updated(**sections)

    def add_family_section(self, section: FamilySection) -> None:
        """Sets a family's own section, in place of any earlier one of its type."""
        self.results = self.results.with_section(section)

    def add_interval(self, name: str, band: Band) -> None:
        """Adds one yearly interval to those that the results already have."""
        intervals = self.results.intervals or Intervals()
        self.add(intervals=intervals.updated(**{name: band}))
