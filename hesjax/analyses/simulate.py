"""Run one fixed design, step by step, in float64."""

from collections.abc import Mapping

from hesjax.assess.design_fields import design_fields
from hesjax.assess.findings import design_findings
from hesjax.assess.outcome import judge
from hesjax.assess.tuning import tuned
from hesjax.errors import InputError
from hesjax.model.dispatch.choice import is_added_set_point, strategy_of
from hesjax.model.registry import is_size
from hesjax.results.design_result import Simulation
from hesjax.results.provenance import provenance
from hesjax.study.study import Study, StudyLike, load_study


def simulate(study: StudyLike, design: Mapping[str, float] | None = None) -> Simulation:
    """Simulate one fixed design, step by step, in float64.

    Args:
        study: A `Study`, or anything that `load_study` takes.
        design: Values by dotted path. Each of the study's ranges needs one; any other key may be set too.

    Returns:
        A `Simulation`, with the metrics, the costs and the flows at every step.

    Example:
        >>> import hesjax
        >>> generator = {"rated_kw": 20, "capital_per_kw": 500, "fuel_price_per_l": 1}
        >>> result = hesjax.simulate({"load": {"series": 10}, "generator": generator}, {"generator.rated_kw": 8})
        >>> round(result.metrics["unmet_fraction"], 3), len(result.hourly)
        (0.2, 8760)
    """
    study = with_design(study, design)
    if study.variables:
        first = next(iter(study.variables.values()))
        raise InputError(
            f"simulate needs one fixed design, but these are ranges: {', '.join(study.variables)}. "
            f"Give each a value, as in --set {first.path}={first.highest:g}, or use optimize."
        )
    case, if_unset = study.prepared(), strategy_of(study.system).note_if_unset
    if case.variables and not if_unset:
        study = study.with_changes(tuned(case), "simulate")
        case = study.prepared()
    outcome = judge([case], {})
    fields, on_saving = design_fields([case], outcome)
    findings = [*design_findings([case], {}, [{}], outcome.metrics), *on_saving, *study.unused_tables()]
    if case.variables and if_unset and not any(is_added_set_point(study.system, path) for path in study.resolved):
        findings.append(if_unset)
    fields["design"] = fixed_design(study)
    return Simulation(**provenance(study, case.log, findings), **fields)


def with_design(study: StudyLike, design: Mapping[str, float] | None) -> Study:
    """Give the study with this design fixed. The design may be a dict or a row of a DataFrame."""
    study = load_study(study)
    return study if design is None else study.set(dict(design) if hasattr(design, "keys") else design)


def fixed_design(study: Study) -> dict[str, float]:
    """Give the study's sizes, the set points that a search would add, and any other key that was once a range."""
    return {
        path: value
        for path, value in study.resolved.items()
        if isinstance(value, float)
        and (
            is_size(path)
            or is_added_set_point(study.system, path)
            or (path in study.settings and study.settings[path].former_range)
        )
    }
