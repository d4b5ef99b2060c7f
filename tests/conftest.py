import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# These fork, or use signals, named pipes and scripts as programs.
collect_ignore = [] if sys.platform == "linux" else ["fuzz"]
if sys.platform == "win32":
    collect_ignore += ["tools/test_files_are_safe.py", "tools/test_no_silent_errors.py"]
    collect_ignore += ["codec/test_hm_bridge.py", "codec/test_htm_bridge.py"]
    collect_ignore += ["experiment/test_multiview.py"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A test's ID goes into an environment variable, and Windows limits those."""
    return argname if isinstance(val, str | bytes) and len(val) > 500 else None


@pytest.fixture(scope="session")
def shared():
    """The folder of test data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI needs the test data in {folder}")
        pytest.skip(f"needs the test data in {folder}")
    return folder
