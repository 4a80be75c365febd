"""What keeps the kernel fast, checked without a clock."""

import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pandas as pd
import pytest

import hesjax
from hesjax import tracing
from hesjax.engine import batches, machine, programs, scoring, xla
from hesjax.engine.packing import packed, stacked
from hesjax.engine.problem import score_tiles
from hesjax.search.schedule import assignment_of
from tests.support import GENERATOR, SMALL_STUDY, compilations, in_a_new_process, written


def hourly_loop_in_one_call(study, trips=8760):
    """The body of a search's hourly loop, which must lie within one compiled call, and all bodies by name."""
    problem = assignment_of(study).task.problems()[0]
    form, values = packed(problem)
    shape = scoring.shape_for(problem, machine.CPU, 1, 40)
    arguments = scoring.arguments([values], shape, machine.CPU.batch_lanes, len(problem.paths))
    text = programs.compiled(score_tiles, (form, machine.CPU), arguments, jax.devices()[0]).as_text()

    bodies = dict(re.findall(r"\n(%[\w.\-]+) [^\n]*\{\n(.*?)\n\}", text, re.DOTALL))
    loops = re.findall(rf'body=(%[\w.\-]+)[^\n]*"known_trip_count":\{{"n":"{trips}"', text)
    inside = set(re.findall(r"to_apply=(%[\w.\-]+)[^\n]*xla_cpu_small_call", text))
    while more := {name for at in inside for name in re.findall(r"(?:body|to_apply)=(%[\w.\-]+)", bodies[at])} - inside:
        inside |= more
    assert loops and set(loops) <= inside
    return loops[0], bodies


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 6])
def test_the_loop_is_still_one_call_with_several_generators(count):
    generator = GENERATOR | {"rated_kw": {"min": 0, "max": 200}, "start_cost": 5, "min_run_minutes": 120}
    study = hesjax.load_study("sand-point").set({"generators": dict.fromkeys("abcde"[: count - 1], generator)})
    hourly, bodies = hourly_loop_in_one_call(study.set({"dispatch.strategy": "load_following"}))
    assert bodies[hourly].count(" fusion(") < 30 * count, "the combinations are priced in a few passes"


@pytest.mark.slow
def test_the_loop_is_one_call_under_auto():
    grid = {"max_import_kw": 100, "import_price_per_kwh": [0.1] * 12 + [0.4] * 12}
    hourly_loop_in_one_call(hesjax.load_study("sand-point").set({"grid": grid, "reserve.load_fraction": 0.1}))


@pytest.mark.slow
def test_the_loops_are_one_call_each_with_demand_charges_and_under_optimal():
    hourly_loop_in_one_call(hesjax.load_study("cold-store"), trips=24)
    hourly_loop_in_one_call(hesjax.load_study("sand-point").set({"dispatch.strategy": "optimal"}))


def test_a_tile_of_plans_fits_its_memory_at_any_step_and_precision():
    for steps, size in (8760, 4), (8760, 8), (35040, 4):
        lanes = machine.CPU.holding(steps * 32 * size).tile_lanes
        assert 40e6 < lanes * steps * 32 * size < 90e6
    assert machine.CPU.holding(0) == machine.CPU


def test_the_hourly_loop_is_one_call_that_carries_only_what_the_goal_needs():
    hourly, bodies = hourly_loop_in_one_call(hesjax.load_study("eastern-iran").set({"economics.simulated_years": 2}))
    fused = "\n".join(bodies[name] for name in re.findall(r"calls=(%[\w.\-]+)", bodies[hourly]))
    assert re.search(r"= \(f32\[64\][^\n]* fusion\(", bodies[hourly]), "several results share one pass"
    assert len(re.findall(r" divide\(", fused)) == 1, "only the stored energy's price divides"
    assert len(re.findall(r"f32\[64\]\S* (?:add|subtract|multiply|minimum|maximum|select)\(", fused)) < 260


@pytest.mark.slow
def test_a_new_price_bound_or_seed_compiles_nothing(tmp_path):
    def strategy(hour, params, memory):
        return hesjax.Command(generator_kw=hour.net_load_kw), memory

    study = hesjax.load_study(written(tmp_path)).set({"dispatch.strategy": strategy, "pv.rated_kw.step": 1})
    hesjax.optimize(study)
    changes = {"generator.fuel_price_per_l": 2, "pv.rated_kw.max": 70, "generator.rated_kw.min": 1, "optimizer.seed": 9}
    changes |= {"optimizer.de.elite_fraction": 0.3, "goal.at_most.unmet_fraction": 0, "economics.project_years": 10}
    with compilations() as compiled:
        hesjax.simulate(study, hesjax.optimize(study.set(changes)).design)
    assert not compiled


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_program_that_is_dropped_gives_back_its_memory_maps():
    code = """
import gc, hesjax
from hesjax.engine import programs

def maps():
    gc.collect()
    return len(open("/proc/self/maps").readlines())

study = hesjax.load_study("ardabil")
design = {path: span["max"] for path, span in study.ranges.items()}
hesjax.simulate(study, design)
before = maps()
hesjax.simulate(study, design | {"dispatch.strategy": "cycle_charging"})
print(maps() > before + 20)
programs._slot.cache_clear()
print(maps() < before)
"""
    assert in_a_new_process(code).stdout == "True\nTrue\n"


@pytest.mark.parametrize(
    ("own", "is_suspect"),
    [(lambda x: jax.numpy.clip(2 * x, 0, 1), False), (lambda x: 1 / x, True), (lambda x: x - np.inf, True)],
)
def test_only_users_code_that_may_give_a_nan_costs_a_program_its_quick_bounds(own, is_suspect):
    def step(carry, _):
        with jax.named_scope(tracing.USERS_CODE):
            wish = own(carry)
        return wish / carry, None

    traced = jax.make_jaxpr(jax.vmap(lambda x: jax.lax.scan(step, x, length=2)))(np.ones(3))
    assert tracing.user_may_make_nan(traced) == is_suspect


def test_the_users_flags_are_kept(monkeypatch):
    flags = xla.merged_flags(
        "--xla_dump_to=d --xla_disable_hlo_passes=dce "
        "--xla_backend_extra_options=a=1,xla_cpu_small_while_loop_byte_threshold=5"
    )
    expected = "a=1,xla_cpu_small_while_loop_byte_threshold=5,xla_cpu_use_multi_output_fusion=true"
    passes = "--xla_disable_hlo_passes=dce,cpu_multi_output_fusion"
    assert flags == f"--xla_dump_to=d --xla_backend_extra_options={expected} {passes}" == xla.merged_flags(flags)
    monkeypatch.setenv("XLA_FLAGS", flags)
    assert xla.cpu_compiler_options()["xla_disable_hlo_passes"] == "dce,cse"
    code = "import hesjax, os; print(os.environ.get('XLA_FLAGS'))"
    assert in_a_new_process(code, HESJAX_TUNE_XLA="0").stdout == "None\n"


@pytest.mark.slow
def test_argmin_beside_argmax_does_not_abort_in_the_users_loop_or_optimizer():
    code = """
import hesjax, jax, jax.numpy as jnp, numpy as np
from hesjax.optimizers import Algorithm

def ends(values, _):
    return values[:, ::-1] * 2, jnp.stack([values.argmin(1), values.argmax(1)])

values = np.arange(400.0).reshape(10, 40)
print(jax.jit(lambda values: jax.lax.scan(ends, values, length=4)[1])(values)[:2, :, 0].tolist())

def init(key, space, params):
    return jax.random.uniform(key, (space.population, space.dimensions))

def tell(key, points, candidates, scores, params):
    return points + points[scores.cost.argmin()] - points[scores.cost.argmax()]

algorithm = Algorithm(init=init, ask=lambda key, points, params: (points, points), tell=tell)
print(len(hesjax.optimize(hesjax.load_study("ardabil").set({"optimizer.runs": 4}), algorithm=algorithm).runs))
"""
    assert in_a_new_process(code).stdout == "[[0, 39], [39, 0]]\n4\n"


@pytest.mark.slow
def test_a_late_import_warns_once_and_gives_the_same_answer(tmp_path):
    design = {"pv.rated_kw": 5, "generator.rated_kw": 20}
    simulation = f"hesjax.simulate({str(written(tmp_path))!r}, {design})"
    code = f"import jax; jax.numpy.ones(2) + 1; import hesjax; print({simulation}.metrics['npc'])"
    ran = in_a_new_process(code)
    assert ran.stderr.count("JAX started before hesjax") == 1
    assert float(ran.stdout) == pytest.approx(hesjax.simulate(written(tmp_path), design).metrics["npc"], rel=1e-12)


@pytest.mark.slow
def test_several_devices_share_the_runs(tmp_path):
    study = written(tmp_path, SMALL_STUDY.replace("runs = 4", "runs = 8"))
    code = f"""
import tests.compiling, hesjax
from hesjax.search import generations
used, search = set(), generations.Search
generations.Search = lambda *arguments: used.add(arguments[1].device.id) or search(*arguments)
print(hesjax.optimize({str(study)!r}).runs["npc"].tolist(), sorted(used))
"""
    ran = in_a_new_process(code, XLA_FLAGS="--xla_force_host_platform_device_count=2", HESJAX_CORES="2")
    assert ran.stdout.strip() == f"{hesjax.optimize(study).runs['npc'].tolist()} [0, 1]"


@pytest.mark.slow
def test_the_gpus_layout_gives_the_same_metrics(monkeypatch):
    study = hesjax.load_study("ardabil")  # 365 steps, which the unrolling does not divide
    designs = pd.DataFrame({path: np.linspace(1, span["max"], 5000) for path, span in study.ranges.items()})
    expected = hesjax.evaluate(study, designs, ["npc", "unmet_fraction"])
    small = machine.fitted(machine.GPU, memory_bytes=2**25)
    assert (small.batch_lanes, small.tile_lanes) == (1024, 1024)
    monkeypatch.setattr(machine, "CPU", small)
    pd.testing.assert_frame_equal(hesjax.evaluate(study, designs, ["npc", "unmet_fraction"]), expected, rtol=1e-10)


@pytest.mark.slow
def test_the_gpus_layout_gives_the_same_bills_under_optimal(monkeypatch):
    study = hesjax.load_study("cold-store").set({"dispatch.strategy": "optimal", "dispatch.optimal.wear_fraction": 0})
    designs = pd.DataFrame({path: np.linspace(9, span["max"], 3) for path, span in study.ranges.items()})
    expected = hesjax.evaluate(study, designs, "grid_bill")
    monkeypatch.setattr(machine, "CPU", machine.fitted(machine.GPU, memory_bytes=2**25))
    pd.testing.assert_frame_equal(hesjax.evaluate(study, designs, "grid_bill"), expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:steps of")
def test_ctrl_c_ends_an_evaluation_in_every_thread(monkeypatch):
    begun, interrupted, calls = threading.Event(), threading.Event(), []

    def run(function, static, arguments, device, dtype):
        if threading.current_thread() is threading.main_thread():
            begun.wait(60)
            raise KeyboardInterrupt
        calls.append(begun.set() or interrupted.wait(60))
        return np.zeros((len(arguments[-1]), 1))

    monkeypatch.setattr(batches, "run", run)
    monkeypatch.setenv("HESJAX_CORES", "2")
    study = hesjax.load_study("ardabil")
    with ThreadPoolExecutor(1) as helpers:
        monkeypatch.setattr(machine, "HELPERS", helpers)
        with pytest.raises(KeyboardInterrupt):
            hesjax.evaluate(study, {path: np.ones(100_000) for path in study.ranges}, ["npc"], device="cpu")
        interrupted.set()
    assert len(calls) == 1


@pytest.mark.slow
def test_float32_is_close_to_float64():
    study, random = hesjax.load_study("eastern-iran"), np.random.default_rng(0)
    designs = {path: random.uniform(span["min"], span["max"], 256) for path, span in study.ranges.items()}
    rough, exact = (hesjax.evaluate(study, designs, "npc", precision=kind)["npc"] for kind in ("float32", "float64"))
    assert 0 < (rough / exact - 1).abs().median() < 1e-5


@pytest.mark.slow
def test_a_full_simulation_writes_its_hours_in_place():
    """Copying the year's table at every step would take a hundred times as long."""
    prepared = hesjax.load_study("eastern-iran").prepared()
    with jax.enable_x64(True):
        form, values = packed(prepared.system)
        arguments = stacked([values], batches.DETAILS_PER_CALL), prepared.signals, np.float64(1), np.int64(1)
        static = prepared.system.metric_names, form
        text = programs.compiled(batches.details_of_several, static, arguments, jax.devices("cpu")[0]).as_text()
    (hourly,) = re.findall(r'body=(%[\w.\-]+)[^\n]*"known_trip_count":\{"n":"8760"', text)
    body = text.partition(f"\n{hourly} ")[2].partition("\n}\n")[0]
    whole_years = [shape for shape in re.findall(r" = (.*?) (?:fusion|copy)\(", body) if "8760" in shape]
    assert len(whole_years) <= 1 and not "".join(whole_years).startswith("(")
