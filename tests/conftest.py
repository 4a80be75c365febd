import atexit
import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest

if "HESJAX_CACHE" not in os.environ:  # one for this run and all its processes, and not the user's
    os.environ["HESJAX_CACHE"] = tempfile.mkdtemp(prefix="hesjax-tests-")
    atexit.register(shutil.rmtree, os.environ["HESJAX_CACHE"], ignore_errors=True)

import hesjax  # noqa: F401  (tunes XLA before JAX starts)

# isort: split
import jax

jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(50_000)  # as the command does; at the default, collecting takes a tenth of the time


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("HESJAX_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data" / "MANIFEST.csv").is_file():
        reason = f"no reference data in {folder}; set HESJAX_TEST_DATA"
        (pytest.fail if os.environ.get("HESJAX_REQUIRE_TEST_DATA") else pytest.skip)(reason)
    return folder.resolve()
