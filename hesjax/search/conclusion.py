"""What a task's runs come to: one design, what to know about it, and how sure it is."""

from collections.abc import Sequence
from typing import NamedTuple

from hesjax.assess.agreement import Agreement
from hesjax.assess.findings import design_findings
from hesjax.assess.outcome import Outcome, judge
from hesjax.assess.set_points import simplified
from hesjax.search.tasks import Task


class Conclusion(NamedTuple):
    best: Outcome
    findings: list[str]
    agreement: Agreement


def concluded(task: Task, outcomes: Sequence[Outcome]) -> Conclusion:
    """`outcomes` are the runs' winners in their order. A task with nothing to search has none."""
    outcomes = outcomes or [judge(task.cases, {}, task.combine)]
    best = simplified(task.cases, task.by_path, min(outcomes, key=lambda outcome: outcome.rank), task.combine)
    return Conclusion(best, findings_on(task, best), task.effort.agreement(outcomes))


def findings_on(task: Task, best: Outcome) -> list[str]:
    return list(design_findings(task.cases, task.by_path, [best.design], best.metrics))
