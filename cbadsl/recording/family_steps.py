"""The type of a family's own work after the fit."""

from collections.abc import Callable, Mapping

from cbadsl.estimation.fitted import Fitted
from cbadsl.recording.recorder import Recorder

# It runs once the fit has been checked, and before the reference points. It adds the family's sections to the
# recorder, and returns the values of the family's `Given` nodes by key. It may add to `fitted.warnings`, and
# raise `RunFailure`.
FamilySteps = Callable[[Fitted, Recorder], Mapping[str, float]]
