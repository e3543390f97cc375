"""Whether a fit may be used, and what is doubtful in it."""

from __future__ import annotations

from cbadsl.checks.catch_misfit import catch_misfits
from cbadsl.checks.weak_recruitment import weak_recruitment
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import Problem


def check_fit(fitted: Fitted) -> None:
    """Raises `RunFailure` if nothing may rest on the fit, and warns of what is doubtful in it."""
    fitted.check()
    fitted.warnings += weak_recruitment(fitted)
    fitted.warnings += catch_misfits(fitted)


def all_warnings(fitted: Fitted) -> list[Problem]:
    """Each warning of the fit, of the later steps and of the file, once."""
    return list(dict.fromkeys([*_doubts_about_fit(fitted), *fitted.warnings, *fitted.model.warnings]))


def _doubts_about_fit(fitted: Fitted) -> list[Problem]:
    if fitted.fit is None:
        return []
    if fitted.fit.converged:
        return fitted.fit.verdict
    # The first is the run's failure.
    return fitted.fit.verdict[1:]
