import gc
import os
from pathlib import Path

# Before NumPy loads. On our small matrices, further threads of BLAS only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.reference import OWN_CASES, STRUCCHANGE, strucchange_case

pytest_plugins = ["tests.support.fixtures", "tests.support.parallel"]

# As the command does, for its imports and the compiler.
gc.set_threshold(50_000)

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Kernels compile inside the first example, so no deadline can hold.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that sits beside the checkout and is not distributed."""
    if not SHARED.is_dir():
        pytest.skip("the reference data folder ../shared is absent")
    return SHARED


@pytest.fixture(params=OWN_CASES + STRUCCHANGE)
def strucchange(request):
    """R's output for one model, and its sample. Only the classic series need ``shared``."""
    folder = None if request.param in OWN_CASES else request.getfixturevalue("shared")
    return strucchange_case(folder, request.param)
