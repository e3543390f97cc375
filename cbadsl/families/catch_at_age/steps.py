"""What a catch-at-age model adds to the results after its fit."""

from __future__ import annotations

from collections.abc import Mapping

from cbadsl.estimation.fitted import Fitted
from cbadsl.recording.catchability import catchabilities
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.recorder import Recorder


def record_family_sections(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Records the catchability of each index."""
    recorder.add(catchability=catchabilities(fitted))
    return {}


STEPS: FamilySteps = record_family_sections
