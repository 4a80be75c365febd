import pytest

from hesjax.engine import programs


@pytest.fixture
def on_the_kernel(monkeypatch):
    """Analyses on the CPU use the GPU's layout and its kernel, compiled for the host."""
    monkeypatch.setenv("HESJAX_LOOP", "kernel")


@pytest.fixture
def no_programs_kept():
    """For a test that damages the translator, whose kernels and verdicts must not reach other tests."""
    programs._slot.cache_clear()
    yield
    programs._slot.cache_clear()
