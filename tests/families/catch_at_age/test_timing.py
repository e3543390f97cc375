import pytest

from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of


@pytest.mark.parametrize(
    "text", ["survey may { time = 5 }", "survey may { time = 0.4; until = 6 }", "let may = biomass(at = 5)"]
)
def test_a_month_is_not_taken_for_a_share_of_the_year(text):
    with pytest.raises(InputError, match="cannot be over 1"):
        model_of(SMALL_STOCK + text)
