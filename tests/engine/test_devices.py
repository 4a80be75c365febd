"""The device that the user asks for is the one that is used, and no other."""

import os
import sys
from types import SimpleNamespace

import jax
import pytest

from hesjax.engine import machine, xla
from hesjax.engine.machine import Machine
from hesjax.errors import InputError
from tests.support import SMALL_STUDY, command, in_a_new_process, written

without_a_gpu = pytest.mark.skipif(jax.default_backend() != "cpu", reason="this machine has a GPU")


@pytest.fixture(autouse=True)
def nothing_stated(monkeypatch):
    for name in "JAX_PLATFORMS", xla.AMENDED_PLATFORMS, "HESJAX_LOOP":
        monkeypatch.setenv(name, "")


def pretend_gpus(monkeypatch, *capabilities):
    gpus = [SimpleNamespace(platform="gpu", compute_capability=each, memory_stats=dict) for each in capabilities]
    for gpu in gpus:
        if gpu.compute_capability is None:  # as on a TPU
            del gpu.compute_capability
    cpus = jax.local_devices(backend="cpu")
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend == "cpu" else gpus)


@pytest.mark.parametrize(("stated", "kept"), [("cuda", "cuda,cpu"), ("cpu,cuda", "cpu,cuda"), ("", "")])
def test_the_cpu_is_kept_beside_the_users_platform(stated, kept, monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", stated)
    for _ in "in this process", "in its child":
        xla.keep_the_cpu()
        assert (os.environ["JAX_PLATFORMS"], xla.stated_platforms()) == (kept, stated)


def test_designs_are_confirmed_on_the_gpu_if_jax_was_started_without_the_cpu(monkeypatch):
    def only_a_gpu(backend=None):
        if backend == "cpu":
            raise RuntimeError("Unknown backend cpu")
        return ["the GPU"]

    monkeypatch.setattr(jax, "local_devices", only_a_gpu)
    assert machine.host_device() == "the GPU"


@pytest.mark.parametrize(
    ("capabilities", "target"),
    [(["9.0"], "sm_80"), (["12.0", "8.0"], "sm_80"), (["9.0", "7.5"], "sm_52"), (["gfx90a"], None), ([None], None)],
)
def test_nvidias_gpus_get_a_kernel_that_serves_them_all_and_work_is_cut_once_for_each(
    capabilities, target, monkeypatch
):
    pretend_gpus(monkeypatch, *capabilities)
    assert (Machine.find().layout.kernel_target, Machine.find().shares) == (target, len(capabilities))
    assert Machine.find("cpu").layout.kernel_target is None
    monkeypatch.setenv("HESJAX_LOOP", "scan")
    assert Machine.find().layout.kernel_target is None
    monkeypatch.setenv("HESJAX_LOOP", "Kernel")
    with pytest.raises(InputError, match="HESJAX_LOOP is 'Kernel'"):
        Machine.find()


@without_a_gpu
def test_a_missing_gpu_is_named(tmp_path):
    ran = command("optimize", written(tmp_path), "--device", "gpu")
    assert ran.status == 2 and "hesjax[cuda]" in ran.err


@without_a_gpu
@pytest.mark.parametrize(("system", "cure"), [("win32", "WSL 2"), ("darwin", "only on Linux")])
def test_no_extra_is_advised_where_it_cannot_be_installed(system, cure, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(InputError, match=cure) as refusal:
        Machine.find("gpu")
    assert "cuda" not in str(refusal.value)


@without_a_gpu
def test_the_cpu_stands_in_for_a_gpu_only_if_the_user_listed_it(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cuda,cpu")
    assert Machine.find().devices[0].platform == "cpu"
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    with pytest.raises(InputError, match="JAX_PLATFORMS is cpu, which hides any GPU"):
        Machine.find("gpu")


@pytest.mark.slow
@without_a_gpu
@pytest.mark.parametrize(("platform", "imports"), [("cuda", "jax, hesjax"), ("gpu", "hesjax")])
def test_a_platform_that_is_not_there_stops_a_search(platform, imports):
    code = f"""
import {imports}
try:
    hesjax.optimize("ardabil")
except hesjax.InputError as error:
    print(error)
"""
    assert in_a_new_process(code, JAX_PLATFORMS=platform).stdout.startswith(f"JAX_PLATFORMS is {platform}, but")


@pytest.mark.slow
def test_nothing_touches_jaxs_default_device(tmp_path):
    """On a GPU, the first array would reserve most of its memory. Here the default device is one that is not there."""
    more = """
[battery]
capacity_kwh = { min = 0, max = 50 }
capital_per_kwh = 200
[grid]
max_import_kw = 5
tariff = { energy = [{ price_per_kwh = 0.3 }], demand = [{ price_per_kw = 9 }] }
[uncertainty]
"load.series.scale" = { low = 0.9, high = 1.1 }
"""
    code = f"""
import tests.compiling, hesjax, jax, jax.numpy as jnp
from hesjax.optimizers import Algorithm
jax.config.update("jax_default_device", "tpu")

def own(hour, params, memory):
    return hesjax.Command(generator_kw=hour.net_load_kw * jnp.array([1.0, 2.0])[0], import_kw=5.0), memory

study = hesjax.load_study({str(written(tmp_path, SMALL_STUDY + more))!r}).set({{"optimizer.generations": 3}})
best = hesjax.optimize(study, types=True, device="cpu")
best.save({str(tmp_path / "run")!r})
hesjax.evaluate(study.set({{"dispatch.strategy": own}}), best.design, "npc", device="cpu")
guessing = Algorithm(
    init=lambda key, space, params: jnp.zeros((space.population, space.dimensions)),
    ask=lambda key, state, params: (jax.random.uniform(key, state.shape), state),
    tell=lambda key, state, candidates, scores, params: state,
)
hesjax.compare(study, {{"de": "de", "own": guessing}}, device="cpu", out={str(tmp_path / "compared")!r})
print(best.device, best.loop)
"""
    assert in_a_new_process(code, HESJAX_LOOP="kernel", HESJAX_CACHE="0").stdout == "cpu kernel\n"
