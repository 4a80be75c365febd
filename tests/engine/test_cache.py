"""Stored programs save time and change nothing else."""

import os
import subprocess
import sys
from functools import lru_cache

import diskcache
import jax
import numpy as np
import pytest

from hesjax.engine import cache, programs
from hesjax.model.arithmetic import positive
from tests.support import compilations, written


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HESJAX_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiles(function=positive, size=2):
    """Whether a new process would have to compile this. It must give the right answer either way."""
    with pytest.MonkeyPatch.context() as patch, compilations() as compiled:
        patch.setattr(programs, "_slot", lru_cache(lambda key: programs._Slot()))
        values = np.resize([-1, 2], size)
        answer = programs.run(function, (), (values,), jax.devices()[0], np.float32)
    assert answer.tolist() == np.maximum(values, 0).tolist()
    return bool(compiled)


def stored(folder):
    (own,) = folder.glob("programs-*")
    return diskcache.Cache(own)


def test_a_program_is_compiled_once_unless_the_cache_is_off(folder, monkeypatch):
    assert [compiles(), compiles(), compiles(size=3)] == [True, False, True]
    monkeypatch.setenv("HESJAX_CACHE", "0")
    assert compiles() and compiles(size=4) and len(stored(folder)) == 2


def test_the_users_cache_folder_is_the_default(tmp_path, monkeypatch):
    monkeypatch.delenv("HESJAX_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert sys.platform != "linux" or cache.folder() == tmp_path / "hesjax"


@pytest.mark.parametrize("change", ["processor", "library", "source", "flags", "setting"])
def test_no_stale_program_is_used(change, folder, monkeypatch):
    monkeypatch.setattr(cache, "_installation", cache._installation.__wrapped__)
    assert compiles()
    if change == "processor":
        monkeypatch.setattr(cache, "_processor", lambda: "without AVX2")
    elif change == "library":
        monkeypatch.setattr(cache, "distributions", lambda name: [])
    elif change == "source":
        monkeypatch.setattr(cache, "SOURCE_WHEN_IMPORTED", "edited")
    elif change == "flags":
        monkeypatch.setenv("XLA_FLAGS", os.environ["XLA_FLAGS"] + " --xla_cpu_enable_fast_math=true")
    with jax.default_matmul_precision("highest" if change == "setting" else None):
        assert compiles()
    assert len(stored(folder)) == (1 if change == "source" else 2), "code that is not on disk is not stored"


def test_a_users_function_is_never_stored(folder):
    assert compiles(lambda values: positive(values)) and not folder.exists()


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "another program"])
def test_a_damaged_entry_is_compiled_again_and_replaced(damage, folder):
    compiles(size=3)
    (other,) = entries = stored(folder)
    compiles()
    (name,) = set(entries) - {other}
    checksum, content = entries[name]
    damaged = {"empty": b"", "cut": content[:-9], "flipped": content[:900] + bytes([content[900] ^ 1]) + content[901:]}
    entries[name] = (checksum, damaged[damage]) if damage in damaged else entries[other]
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
def test_programs_that_another_user_could_have_written_are_not_run(folder):
    assert [compiles(), compiles()] == [True, False]
    next(folder.iterdir()).chmod(0o777)
    assert compiles()


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file")
    assert compiles() and compiles() and folder.read_text() == "a file"


def test_the_least_recently_used_go_first_and_other_files_stay(folder, monkeypatch):
    assert all(compiles(size=size) for size in (2, 3, 4, 5))
    monkeypatch.setattr(cache, "MOST_BYTES", stored(folder).volume())
    written(folder, "x" * 1_000_000, "thesis.program")
    assert [compiles(size=size) for size in (2, 6, 2, 3)] == [False, True, False, True]
    assert (folder / "thesis.program").exists()


@pytest.mark.slow
def test_two_processes_share_an_empty_cache_and_leave_the_users_alone(folder, tmp_path):
    code = f"""
import tests.compiling, hesjax, jax
from tests.support import compilations
study = hesjax.load_study({str(written(tmp_path))!r})
with compilations() as compiled:
    print(hesjax.optimize(study, progress=False).to_dict())
print(len(compiled))
print(hesjax.optimize(study, algorithm="cma_es", progress=False).design)
jax.jit(jax.numpy.sin)(1.0)
"""
    users = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "own"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def start():
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", code], env=os.environ | users, text=True, **pipes)

    together = [process.communicate() for process in [start(), start()]]
    first, second, later = (out.splitlines() for out, _ in [*together, start().communicate()])
    assert len(first) == 3, together[0][1]
    assert first[::2] == second[::2] == later[::2] and later[1] == "0"
    assert [path.name.partition("-")[0] for path in (tmp_path / "own").glob("*-cache")] == ["jit_sin"]
