"""Each operation gives in the kernel what it gives in XLA, whatever is batched."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from hesjax.engine.kernel import operations, targets, translation
from hesjax.engine.kernel.code import INSTRUCTIONS, UntranslatableError
from hesjax.engine.kernel.launch import with_kernel
from hesjax.model.scanning import YEAR_LOOP

AWKWARD = [0, 1, -1, 0.5, -0.5, 1.5, 2.5, -2.5, 0.3, 0.1, 24, 48, -7.25, 1e12, np.inf, -np.inf, np.nan]
PAIRS = np.array([(x, y) for x in AWKWARD for y in AWKWARD])
TABLE = np.arange(35.0).reshape(7, 5) ** 2


def whole(x):
    return jnp.clip(jnp.nan_to_num(x), -50, 50).astype(jnp.int32)


def arithmetic(x, y):
    return x + y, x - y, x * y, x / y, -x, abs(x), x**3, x**-2, jnp.square(x), jnp.sqrt(x), jnp.sign(x)


def bounds(x, y):
    return jnp.maximum(x, y), jnp.minimum(x, y), lax.clamp(0 * y - 1, x, 0 * y + 2), jax.nn.relu(x)


def rounding(x, y):
    small = jnp.where(abs(x) > 1e6, 0.7, x)  # a remainder is exact only while its quotient is
    return jnp.floor(x), jnp.ceil(x), jnp.round(x), lax.round(x), lax.rem(small, y), small % y, small // 24


def logic(x, y):
    first, second = x > 0, y <= 1
    tests = x == y, x != y, x < y, x >= y, jnp.isfinite(x), jnp.isnan(x)
    return *tests, first & second, first | second, first ^ second, ~first, first == second, jnp.maximum(first, second)


def integers(x, y):
    i, j = whole(x), whole(y)
    some = jnp.where(j == 0, 3, j)
    unsigned = i.astype(jnp.uint32) // 1_000_000, i.astype(jnp.uint32) > 5, i.astype(jnp.uint8)
    divided = jnp.where(j == 0, 0, i // j), i % some, lax.rem(i, some)
    return i + j, i * j - 1, -i, abs(i), ~i, i & j, i < j, jnp.minimum(i, j), jnp.sign(i), *divided, *unsigned


def conversions(x, y):
    narrow = whole(x).astype(jnp.int8)
    return x.astype(jnp.int32), x.astype(bool), (y > 0).astype(int), narrow.astype(int), x.astype(jnp.float32)


def rearranging(x, y):
    row = jnp.stack([x, y, x + 1, y + 1, 2 * x, 3 * y])
    table = lax.stop_gradient(row).reshape(2, 3).T
    parts = *jnp.split(row, [1, 4])[::-1], *jnp.unstack(table, axis=1), *lax.optimization_barrier((y, x))
    return table, row[::-1], row[1::2], jnp.roll(row, 2), jnp.tile(table, (1, 2)), jnp.array(row), *parts


def reductions(x, y):
    table = jnp.array([[x, y, 1.0], [2.0, x, y]])
    small = jnp.nan_to_num(table).clip(-50, 50)
    found = table.max(axis=1), table.min(), table.argmax(axis=1), table.argmin(), (table > 0).all(), (table > 0).any(0)
    products = small[0] @ small[1], small @ small.T, small.prod(axis=0)
    return *found, *products, small.mean(), jnp.cumsum(small, 1), lax.cumsum(small[0], reverse=True)


def lookups(x, y):
    i, j, shared = whole(x), whole(y), jnp.asarray(TABLE)
    own = jnp.arange(4) * y
    taken = jnp.take(shared, i, axis=1, mode="clip"), jnp.take(shared, jnp.stack([i, j]), axis=0), jnp.take(own, i)
    windows = lax.dynamic_slice(shared, (i, j), (2, 3)), lax.dynamic_slice(own, (i,), (2,))
    updated = own.at[i].set(x), own.at[1].add(x), own.at[i].set(x, mode="clip")
    return shared[i, j], own[i], (shared > 100)[i, j], *taken, *windows, *updated


def control(x, y):
    chosen = lax.switch(whole(x), [lambda: y, lambda: -y, lambda: 2 * y]), lax.cond(x > y, lambda: x, lambda: y + 1)
    last, sums = lax.scan(lambda so_far, value: (so_far + value,) * 2, x, jnp.stack([y, x, y]), reverse=True)
    swapped = lax.fori_loop(0, 3, lambda turn, pair: (pair[1] + turn, pair[0]), (x, y))
    return *chosen, last, sums, *swapped


CASES = [arithmetic, bounds, rounding, logic, integers, conversions, rearranging, reductions, lookups, control]


def in_a_loop(case):
    """A function of a pair of numbers that runs the case in a loop of the year's name."""

    def results(pair):
        return jnp.concatenate([jnp.ravel(each).astype(pair.dtype) for each in case(*pair)])

    def looped(pair):
        blank = jnp.zeros(jax.eval_shape(results, pair).shape, pair.dtype)
        with jax.named_scope(YEAR_LOOP):
            return lax.scan(lambda *_: (results(pair), None), blank, length=2)[0]

    return looped


@pytest.mark.parametrize("is_64", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_an_operation_gives_what_xla_gives(case, is_64):
    with jax.enable_x64(is_64):
        found = jax.jit(jax.vmap(with_kernel(in_a_loop(case), "host")))(PAIRS)
        expected = jax.jit(jax.vmap(in_a_loop(case)))(PAIRS)
    np.testing.assert_allclose(found, expected, rtol=1e-12 if is_64 else 1e-5)


def test_every_operation_has_a_case_and_can_be_written_as_ptx(monkeypatch):
    met, operation = set(), translation.Translator.operation

    def recording(self, equation, operands):
        met.add(equation.primitive.name)
        return operation(self, equation, operands)

    monkeypatch.setattr(translation.Translator, "operation", recording)
    for case in CASES:
        assert ".entry year" in jax.jit(jax.vmap(with_kernel(in_a_loop(case), "sm_52"))).lower(PAIRS).as_text()
    unmet = {*INSTRUCTIONS, *operations.REARRANGING, *operations.COMPOSED} - met
    assert unmet == (set() if hasattr(lax, "stack") else {"stack", "unstack"})  # JAX 0.10.0 lacks these two


@pytest.mark.parametrize(
    ("case", "named"),
    [
        (lambda x, y: [jnp.exp(x)], "the operation exp"),
        (lambda x, y: [lax.while_loop(lambda z: z < y, lambda z: z + 1, x)], "the operation while"),
        (lambda x, y: [x.astype(jnp.float16)], "float16"),
        (lambda x, y: [(x * jnp.arange(200_000)).sum()], "too large"),
        (lambda x, y: [(x * jnp.arange(999))[whole(y)]], "a lookup among over 400"),
    ],
)
def test_what_cannot_be_translated_is_named(case, named):
    with pytest.raises(UntranslatableError, match=named):
        jax.jit(jax.vmap(with_kernel(in_a_loop(case), "host"))).lower(PAIRS)


@pytest.mark.parametrize("width", [1, 16], ids=["a design to a thread, as on a GPU", "vectors"])
@pytest.mark.parametrize("designs", [1, 64, 65, 200])
def test_each_design_of_each_scenario_reads_and_writes_its_own_numbers(designs, width, monkeypatch):
    def scenario(days, is_counted, start, rates):
        def design(rate):
            def day(total, today):
                hours, counts = today
                added = lax.scan(lambda so_far, hour: (so_far + rate * hour[0] + hour[1], None), 0.0, hours)[0]
                return total + jnp.where(counts, added, 0) * jnp.array([1, 2]), None

            with jax.named_scope(YEAR_LOOP):
                return lax.scan(day, jnp.array([start, rate]), (days, is_counted))[0]

        return jax.vmap(with_kernel(design, "host"))(rates)

    monkeypatch.setattr(targets, "HOST_WIDTH", width)
    random = np.random.default_rng(0)
    days, rates = random.integers(0, 9, (3, 5, 4, 2)).astype(float), random.integers(0, 999, (3, designs)).astype(float)
    is_counted, starts = np.array([True, False, True, True, False]), np.array([10.0, 20.0, 30.0])
    found = jax.jit(jax.vmap(scenario, (0, None, 0, 0)))(days, is_counted, starts, rates)

    slopes, constants = days[:, is_counted].sum(axis=(1, 2)).T
    added = rates * slopes[:, None] + constants[:, None]
    np.testing.assert_array_equal(found, np.stack([starts[:, None] + added, rates + 2 * added], axis=-1))
