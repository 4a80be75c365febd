"""Find out which of a design's searched set points matter."""

from collections.abc import Mapping, Sequence

import numpy as np

from hesjax.assess.outcome import Outcome, PreparedScenario, judge
from hesjax.study.variables import Variable

ROUNDING = 1e-12


def simplified(
    cases: Sequence[PreparedScenario], variables: Mapping[str, Variable], best: Outcome, combine: str = "mean"
) -> Outcome:
    """Put each set point of `auto` that gains nothing back to rest, so that the plant is simpler to run."""
    for path, variable in variables.items():
        if variable.neutral is not None and best.design[path] != variable.neutral:
            plainer = judge(cases, best.design | {path: variable.neutral}, combine)
            if plainer.rank <= (best.violation, best.cost + ROUNDING * abs(best.cost)):
                best = plainer
    return best


def is_idle(cases: Sequence[PreparedScenario], variable: Variable, designs: Sequence[dict[str, float]]) -> bool:
    """Whether this is one of the study's own dispatch ranges, and changes no metric of any of these designs."""
    if not variable.path.startswith("dispatch.") or variable.neutral is not None or variable.levels == 1:
        return False
    tried = {variable.meant_by(value) for value in np.linspace(variable.lower, variable.highest, 5)}
    return not any(_acts(cases, design, variable.path, tried) for design in designs)


def _acts(cases: Sequence[PreparedScenario], design: dict[str, float], path: str, values: set[float]) -> bool:
    found = list(judge(cases, design).metrics.values())
    others = (list(judge(cases, design | {path: value}).metrics.values()) for value in values)
    return not all(np.allclose(found, other, rtol=1e-9, atol=1e-9, equal_nan=True) for other in others)
