"""Find the best design of each combination of technologies. Types differ only in bounds, so they share one program."""

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import compress, product
from typing import Any, NamedTuple

import pandas as pd

from hesjax.assess.outcome import judge
from hesjax.assess.what_is_built import Technology, fixed_size, least_size, technologies, type_name
from hesjax.engine.loops import Execution
from hesjax.errors import InputError
from hesjax.model.dispatch.choice import set_point_ranges
from hesjax.report.progress import Progress
from hesjax.schema.variables import Variable
from hesjax.search.effort import effort_of
from hesjax.search.schedule import Assignment, finish
from hesjax.search.tasks import Run, Task, concluded, executions_of
from hesjax.search.workers import Workers
from hesjax.study.study import Study
from hesjax.words import listed

MOST_OPTIONS = 8
SystemType = tuple[Technology, ...]


class Ranking(NamedTuple):
    table: pd.DataFrame
    best_run: Run
    executions: set[Execution]


class SystemTypes:
    """The system types within a search over all technologies at once, which is the `whole` task."""

    def __init__(self, study: Study, whole: Task, algorithm: str) -> None:
        self.study, self.whole, self.algorithm, self.variables = study, whole, algorithm, whole.by_path
        offered = [
            each for each in technologies(whole.cases) if any(self._span(path)[1] for path in each.telling_sizes)
        ]
        self.options = [each for each in offered if not any(self._span(path)[0] for path in each.telling_sizes)]
        if not self.options:
            raise InputError(
                f"{study.name} has only one system type. Let a size start at zero, as in {{ min = 0, max = 100 }}."
            )
        if len(self.options) > MOST_OPTIONS:
            raise InputError(
                f"{study.name} has {len(self.options)} technologies that may be left out, and so "
                f"{2 ** len(self.options):,} system types. Fix or disable all but {MOST_OPTIONS} of them."
            )
        choices = product(*((True, False) if each in self.options else (True,) for each in offered))
        self.all = sorted((tuple(compress(offered, choice)) for choice in choices), key=len, reverse=True)

    def _span(self, path: str) -> tuple[float, float]:
        if path in self.variables:
            return self.variables[path].lower, self.variables[path].highest
        return (fixed_size(self.whole.cases, path),) * 2

    def ranked(self, search: Assignment, workers: Workers, progress: bool) -> Ranking:
        """Search and rank the types, once the whole task is done. Its design is also the best of its own type."""
        searches = self._searched(search, workers, progress)
        best = {chosen: min(each.in_order, key=lambda run: run.outcome.rank) for chosen, each in searches.items()}
        for chosen in best:  # from the largest down, so that a search's luck cannot make a useless part seem to pay
            for option, smaller in self._smaller(chosen, best):
                least = {path: self.variables[path].lower for path in option.sizes if path in self.variables}
                without = judge(self.whole.cases, best[chosen].outcome.design | least, self.whole.combine)
                if without.rank < best[smaller].outcome.rank:
                    best[smaller] = replace(best[chosen], outcomes=[without])
        order = sorted(best, key=lambda chosen: (best[chosen].outcome.rank, len(chosen)))
        rows = [self._row(chosen, searches[chosen], best) for chosen in order]
        executions = executions_of(run for each in searches.values() for run in each.in_order)
        return Ranking(pd.DataFrame(rows), best[order[0]], executions)

    def _searched(self, whole: Assignment, workers: Workers, progress: bool) -> dict[SystemType, Assignment]:
        """Give each type a first round. Then give it its whole effort, unless it and a larger type break a limit."""
        assert whole.winner
        design = whole.winner.design
        won = {
            chosen: whole
            for chosen in self.all
            if all(each.lower <= design[each.path] <= each.highest for each in self._bounds(chosen))
        }
        planned = {
            chosen: self._assignment(chosen)
            for chosen in self.all
            if chosen not in won and any(each.is_source for each in chosen)
        }
        searches, hopeless = dict[SystemType, Assignment](), set(planned)
        for label in "Searching each type", "Confirming":
            for chosen, each in planned.items():
                runs = searches[chosen].runs if chosen in searches else {}
                searches[chosen] = Assignment(
                    each.task, each.effort.for_a_type(chosen in hopeless), runs=runs, wants_conclusion=False
                )
            with Progress(label, len(searches), progress) as meter:
                finish(list(searches.values()), workers, meter.advance)
            failed = [
                chosen for chosen, each in (won | searches).items() if not any(run.feasible for run in each.outcomes)
            ]
            hopeless = {chosen for chosen in failed if any(set(chosen) < set(other) for other in failed)}
        return {chosen: (won | searches)[chosen] for chosen in self.all if chosen in won | searches}

    def _smaller(self, chosen: SystemType, among: Container[SystemType]) -> Iterator[tuple[Technology, SystemType]]:
        for option in self.options:
            if option in chosen and (smaller := tuple(each for each in chosen if each != option)) in among:
                yield option, smaller

    def _bounds(self, chosen: SystemType) -> Iterator[Variable]:
        """Give the bounds on sizes that keep a design within this type."""
        least = least_size(self.whole.cases)
        for option in self.options:
            for path in option.telling_sizes if option in chosen else option.sizes:
                if size := self.variables.get(path):
                    yield size.starting_at(least) if option in chosen else size.held_at(size.lower)

    def _assignment(self, chosen: SystemType) -> Assignment:
        """Set up the search of one type. Set points that cannot act in it are fixed, so that less effort is needed."""
        whole, absent = self.whole, {unit for each in self.options if each not in chosen for unit in each.units}
        stated = {path: each for path, each in self.variables.items() if each.neutral is None}
        stated |= {
            path: each.held_at(each.middle) for path, each in stated.items() if path.rpartition(".")[0] in absent
        }
        stated |= {each.path: each for each in self._bounds(chosen)}
        acting = {
            path for case in whole.cases for path in set_point_ranges(case.system, case.signals, case.goal, stated)
        }
        variables = [
            stated.get(path) or (each if path in acting else each.held_at(each.neutral or 0.0))
            for path, each in self.variables.items()
        ]
        task = replace(whole, variables=tuple(variables), keeps_best_so_far=False)
        return Assignment(task, effort_of(self.study, self.algorithm, task))

    def _row(self, chosen: SystemType, search: Assignment, best: dict[SystemType, Run]) -> dict[str, Any]:
        outcome = best[chosen].outcome
        simple, findings = concluded(self.whole, outcome) if outcome.feasible else (outcome, [])
        needless = [
            option.name for option, smaller in self._smaller(chosen, best) if best[smaller].outcome.rank <= outcome.rank
        ]
        unsure = search.agreement(outcome).unsure
        remarks = [f"no better than without {listed(needless, 'or')}"] * bool(needless) + ["runs disagree"] * unsure
        return {
            "type": type_name(chosen),
            "components": " ".join(unit for each in chosen for unit in each.units),
            **simple.row(),
            "evaluations": sum(run.evaluations for run in search.in_order),
            "unsure": unsure,
            "remark": "; ".join(remarks) if outcome.feasible else "breaks a limit",
            "warnings": " ".join(str(note) for note in findings if note.is_warning),
        }
