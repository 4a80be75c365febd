"""The examples that `help()` shows give the results that they print."""

import doctest

import pytest

from hesjax import optimizers


@pytest.mark.slow
@pytest.mark.parametrize(
    "documented", [optimizers, optimizers.Algorithm, optimizers.minimize], ids=lambda each: each.__name__
)
def test_the_example_runs(documented):
    example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, documented.__name__, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0
    assert failed == 0
