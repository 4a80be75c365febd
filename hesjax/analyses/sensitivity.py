"""How one design fares when the study's uncertain numbers turn out otherwise."""

from collections.abc import Mapping
from dataclasses import replace

from hesjax.analyses.optimize import optimize
from hesjax.analyses.sampling import check_uncertainty, sensitivity_of
from hesjax.analyses.simulate import simulate, with_design
from hesjax.errors import InputError, Interrupted
from hesjax.notes import Note, warning
from hesjax.results.provenance import provenance
from hesjax.results.sensitivity_result import Sensitivity
from hesjax.study.study import StudyLike
from hesjax.study.uncertainty import FORM


def sensitivity(
    study: StudyLike,
    design: Mapping[str, float] | None = None,
    *,
    metric: str | None = None,
    samples: int | None = None,
    device: str | None = None,
    progress: bool = True,
) -> Sensitivity:
    """Find how one design fares over the study's `[uncertainty]`.

    The design and its set points stay as they are in every sample. If the study still has ranges, its best design is
    found first.

    Args:
        study: A `Study` with `[uncertainty]`, or anything that `load_study` takes.
        design: Values by dotted path, as for `simulate`.
        metric: The metric to examine. By default the project's NPV if customers pay a tariff, and else the goal's.
        samples: The most samples to evaluate. Their number is a power of two, times two more than the number of
            uncertain inputs. By default that power is 4,096, or 256 under `optimal` dispatch.
        device: "cpu" or "gpu". By default a GPU, if there is one.
        progress: Whether to show a search's progress on standard error.

    Returns:
        A `Sensitivity`.

    Example:
        >>> import hesjax
        >>> generator = {"rated_kw": 20, "capital_per_kw": 500, "fuel_price_per_l": 1}
        >>> uncertainty = {"generator.capital_per_kw": {"low": 400, "high": 600}}
        >>> study = {"load": {"series": 10}, "generator": generator, "uncertainty": uncertainty}
        >>> risks = hesjax.sensitivity(study, metric="capital_cost")
        >>> [round(value, -1) for value in (risks.p10, risks.p50, risks.p90)]
        [8400.0, 10000.0, 11600.0]
    """
    study = with_design(study, design)
    if not study.uncertainty:
        raise InputError(f"{study.name} has no uncertain numbers. Add the table [uncertainty]. {FORM}")
    if metric is not None:
        study.system.check_metric(metric)
    check_uncertainty(study.set({path: each.middle for path, each in study.variables.items()}), samples)
    certain = study.set({"uncertainty": None})
    try:
        found = (
            optimize(certain, device=device, progress=progress)
            if study.variables
            else simulate(certain, progress=progress)
        )
    except Interrupted:
        raise Interrupted("Stopped before the best design was found.") from None
    result, notes = sensitivity_of(study.set(found.design), found.design, metric, samples, device)
    if result is None:
        raise InputError(f"{' '.join(map(str, notes))} Add another to [uncertainty].")
    if not found.feasible:
        notes.insert(0, warning("the design breaks a limit even with the study's own numbers."))
    fields = provenance(study, study.as_read().log, [*notes, *map(Note.read, found.notes)])
    fields |= {"device": result.device, "loop": result.loop}
    return replace(result, **fields)
