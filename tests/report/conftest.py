import os
import shutil

import pytest


@pytest.fixture(scope="session")
def program():
    """The path of a system program. A test that lacks one skips, but in CI it fails."""

    def found(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("HESJAX_REQUIRE_TEST_DATA") else pytest.skip)(f"{name} is not installed")
        return path

    return found
