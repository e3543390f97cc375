import pytest

from tests.advice import small
from tests.helpers import model_of

START = "start = scaled_start(0.2)"


@pytest.mark.parametrize(
    ("projection", "condition", "is_warned"),
    [
        ("last_catch = 200 t", "yield[2006] < yield[2005]", True),
        ("last_f = 0.5", "yield < mean(trawl.yield[2003..2005])", True),
        ("last_f = 0.5", "sum(catch[2006]) < sum(catch[2005])", True),
        (START, "summary.f[2006] > yield[2005] / ssb[2005]", True),
        (START, "summary.f[2006] > mean(yield[2003..2005] / ssb[2003..2005])", True),
        (START, "summary.f[2006] > (yield / ssb)[2005]", False),
        (START, "yield[2006] < yield[2005]", False),
        ("last_catch = 200 t", "yield[2006] < mean(yield[2002..2004])", False),
        ("last_catch = 200 t", "yield[2006] < fitted_catch", False),
        ("last_catch = 200 t", "ssb[2006] < ssb[2005]", False),
        ("", "summary.f[2006] > yield[2005] / ssb[2005]", False),
    ],
)
def test_a_risk_that_reads_the_fitted_catch_where_replicates_take_another(projection, condition, is_warned):
    text = small.text("let fitted_catch = yield[2005]", f"risks = [{condition}]; {projection}")
    codes = [warning.code for warning in model_of(text).warnings]
    assert ("fitted-catch-in-risk" in codes) == is_warned
