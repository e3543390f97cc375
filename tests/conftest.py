import os
from pathlib import Path

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
# The tests, and the commands that they start, leave the user's own cache alone.
os.environ["CBADSL_CACHE"] = str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "cbadsl")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), derandomize=False, max_examples=2000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data with known answers."""
    folder = os.environ.get("CBADSL_REFERENCE_DATA")
    if not folder:
        pytest.skip("CBADSL_REFERENCE_DATA does not name the folder of outside reference data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def no_earlier_fits():
    """A test that changes how the search works must not be handed another test's fit."""
    from cbadsl.assessment.reuse import RECENT_FITS

    RECENT_FITS.clear()
