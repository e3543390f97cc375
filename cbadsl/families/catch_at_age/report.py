"""What a report says of the age-structured model beyond the common sections."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.report.contract import FamilyReport
from cbadsl.report.vocabulary import EQUILIBRIUM_PER_RECRUIT

REPORT = FamilyReport(title=msg("Age-structured model"), equilibrium_note=EQUILIBRIUM_PER_RECRUIT)
