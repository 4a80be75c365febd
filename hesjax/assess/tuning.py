"""Find the set points that a design needs, and which of them matter."""

from collections.abc import Mapping, Sequence

import numpy as np

from hesjax.assess.outcome import Outcome, judge
from hesjax.engine.prepared import PreparedScenario
from hesjax.schema.variables import Variable

ROUNDING = 1e-12


def tuned(case: PreparedScenario) -> dict[str, float]:
    """Find the best set points for fixed sizes. Each in turn moves among its values, by ever smaller strides."""
    best = judge([case], {path: each.neutral or 0.0 for path, each in case.variables.items()})
    for path, variable in [*case.variables.items()] * min(len(case.variables), 2):
        values = variable.values
        rest = values.index(variable.neutral or 0.0)
        for stride in 2 ** np.arange((len(values) - 1).bit_length())[::-1]:
            at = values.index(best.design[path])
            tried = {max(at - stride, 0), min(at + stride, len(values) - 1)} - {at}
            outcomes = {at: best} | {each: judge([case], best.design | {path: values[each]}) for each in tried}
            # A tie moves on, away from rest and off a plateau.
            best = outcomes[min(outcomes, key=lambda each: (outcomes[each].rank, -abs(each - rest)))]
    return simplified([case], case.variables, best).design


def simplified(
    cases: Sequence[PreparedScenario], variables: Mapping[str, Variable], best: Outcome, combine: str = "mean"
) -> Outcome:
    """Put each added set point that gains nothing back to rest, so that the plant is simpler to run."""
    for path, variable in variables.items():
        if variable.neutral is not None and best.design[path] != variable.neutral:
            plainer = judge(cases, best.design | {path: variable.neutral}, combine)
            if plainer.rank <= (best.violation, best.cost + ROUNDING * abs(best.cost)):
                best = plainer
    return best


def is_idle(cases: Sequence[PreparedScenario], variable: Variable, designs: Sequence[dict[str, float]]) -> bool:
    """Say whether this is a range of dispatch that the study states, and that changes no metric of these designs."""
    if not variable.path.startswith("dispatch.") or variable.neutral is not None or variable.levels == 1:
        return False
    tried = {variable.meant_by(value) for value in np.linspace(variable.lower, variable.highest, 5)}
    return not any(_acts(cases, design, variable.path, tried) for design in designs)


def _acts(cases: Sequence[PreparedScenario], design: dict[str, float], path: str, values: set[float]) -> bool:
    found = list(judge(cases, design).metrics.values())
    others = (list(judge(cases, design | {path: value}).metrics.values()) for value in values)
    return not all(np.allclose(found, other, rtol=1e-9, atol=1e-9, equal_nan=True) for other in others)
