"""An assumed key that was set to a `let` which another key reads."""

import pytest

from tests.advice.small import text
from tests.helpers import model_of

LETS = "let w = [1, 2, 3] in kg\nlet own = [2, 3, 4] in kg\nfleet line { f = 0.1; selectivity = 1 }"
LIGHTER = "growth.stock = 0.8 * growth.stock"


@pytest.mark.parametrize(
    ("keys", "assumed", "is_warned"),
    [
        (["trawl.weight=w"], LIGHTER, True),
        (["trawl.weight=1.1 * w"], LIGHTER, True),
        (["growth.catch=w"], LIGHTER, True),
        (["growth.spawning=w"], LIGHTER, True),
        (["growth.catch=own", "trawl.weight=own"], "growth.catch = 0.8 * growth.catch", True),
        ([], LIGHTER, False),
        # No projected result reads the weight of the discards.
        (["trawl.retained=0.5", "trawl.discard_mortality=1", "trawl.discard_weight=w"], LIGHTER, False),
        (["trawl.weight=own"], LIGHTER, False),
        (["growth.catch=own"], LIGHTER, False),
        (["trawl.weight=growth.stock"], LIGHTER, False),
        (["trawl.weight=w"], "w = 0.8 * w", False),
        (["trawl.weight=w"], f"{LIGHTER}; trawl.weight = trawl.weight", False),
        (["trawl.weight=w", "line.weight=w"], "trawl.weight = 0.8 * trawl.weight", False),
        (["trawl.weight=w"], "growth.spawning = 0.8 * growth.spawning", False),
        (["growth.spawning=w"], "growth.spawning = 0.8 * growth.spawning", False),
    ],
)
def test_a_key_that_keeps_the_old_weights_is_warned_of(keys, assumed, is_warned):
    model = model_of(text(LETS, f"assume {{ {assumed} }}"), "growth.stock=w", *keys)
    assert ("assumption-bypassed" in [warning.code for warning in model.warnings]) == is_warned
