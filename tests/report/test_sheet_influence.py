"""The sheet's sentences on influence, from made-up effects."""

from types import SimpleNamespace

import pytest

from cbadsl.language.messages import msg
from cbadsl.report.sections.influence import rests_on
from cbadsl.results.common import Cause
from cbadsl.results.influence import Confirmation, Effect


def refitted(name, cba, biomass, **more):
    return Effect(name=name, cba=cba, biomass=biomass, refit=Confirmation(cba=cba, biomass=biomass), **more)


def said(series=(), values=()):
    influence = SimpleNamespace(cba=100.0, observations=[], series=list(series), values=list(values))
    results = SimpleNamespace(labels={}, analyses=SimpleNamespace(influence=influence))
    return [sentence.render() for sentence in rests_on(SimpleNamespace(language="en", results=results))]


def test_rounding_does_not_rank_the_effects_on_a_cba_that_a_limit_holds():
    assert said([refitted("eggs", -3e-16, -0.1), refitted("cpue", -4e-16, 0.02)]) == [
        "Without the series “eggs”, the CBA would not change; the final biomass would change by about -10%."
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_effect_is_not_written_as_a_zero_with_a_sign(sign):
    [words] = said(values=[refitted("projection.start.cv", sign * 0.004, sign * 0.001, change=0.1)])
    assert words == (
        "If “uncertainty of the present stock” were 10% higher, the CBA would change by less than 1%; "
        "the final biomass would change by less than 1%."
    )


def test_a_series_without_which_there_is_no_result_is_not_hidden_by_another():
    failure = Cause(code="not-identified", text=msg("the refit failed"))
    needed = Effect(name="survey", cba=0, biomass=0, refit=Confirmation(failure=failure))
    assert said([refitted("ages", 0.03, 0.02), needed]) == [
        "Without the series “ages”, the CBA would change by about +3%.",
        "Without the series “survey”, the assessment would give no result.",
    ]
