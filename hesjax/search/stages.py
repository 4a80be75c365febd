"""Make a round's runs on one worker: scout on cheaper models, and settle each run's design on the full one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from hesjax.assess.outcome import judge
from hesjax.engine.machine import StoppedError, Worker
from hesjax.search.generations import Search
from hesjax.search.starts import around
from hesjax.search.tasks import Round, Run

MISLED = 0.03  # a cheap model whose best cost is off by more than this share may have missed a better design
Searcher = Callable[[Sequence[Round]], Search]


def solve(rounds: Sequence[Round], worker: Worker, on_progress: Callable[[float], None]) -> list[list[Run]]:
    """Search rounds of one kind together, and give the runs of each. Progress adds up to their shares."""
    share_left = sum(each.share for each in rounds)

    def searched(stage: Sequence[Round]) -> Search:
        search = Search(stage, worker)
        steps = np.array([each.share_per_run / each.generations for each in stage for _ in each.runs])

        def advance(is_running: np.ndarray) -> None:
            nonlocal share_left
            share_left -= (step := min(steps @ is_running, share_left))
            on_progress(step)

        try:
            search.run(advance)
        except StoppedError:
            if not (search.bests and rounds[0].task.keeps_best_so_far):
                raise
        return search

    runs = _in_stages(rounds, searched)
    on_progress(share_left)
    return runs


def _in_stages(rounds: Sequence[Round], searched: Searcher) -> list[list[Run]]:
    first, *later = zip(*(each.stages for each in rounds), strict=True)
    searches = [searched(first)]
    for stage in later:
        found = searches[-1].best_designs()
        try:
            searches.append(searched([*map(around, stage, found)]))
        except StoppedError:
            if not rounds[0].task.keeps_best_so_far:
                raise
            return _after(searches, [*map(_unsettled, rounds, found)])
    *scouts, last = searches
    if not scouts:
        return list(last.confirmed())
    runs = _after(scouts, list(last.confirmed()))
    if rounds[0].afresh and not last.worker.stop.is_set():
        (violation_before, cost_before), (violation, cost) = (each.final_bests[:, :2].T for each in (scouts[0], last))
        is_misled = ~np.isclose(cost_before, cost, MISLED, 0) | ((violation_before == 0) & (violation > 0))
        return _with_second_tries(rounds, runs, is_misled, searched)
    return runs


def _unsettled(round: Round, designs: Sequence[dict[str, float]]) -> list[Run]:
    """Confirm the scouts' designs as they are, for a search that was stopped."""
    task, runs = round.task, []
    for number, found in zip(round.runs, designs, strict=True):
        design = {each.path: found.get(each.path, each.neutral or each.lower) for each in task.variables}
        outcome = judge(task.cases, design, task.combine)
        runs.append(Run(number, [outcome], np.array([[0, *outcome.rank]]), 0, 0.0))
    return runs


def _after(scouts: Sequence[Search], runs: list[list[Run]]) -> list[list[Run]]:
    """Add what the scouts have spent to the runs that went on from them."""
    evaluations = np.sum([each.generations * each.space.population for each in scouts], axis=0)
    spent = zip(evaluations.tolist(), np.sum([each.seconds for each in scouts], axis=0), strict=True)
    return [[run.after(*next(spent)) for run in its] for its in runs]


def _with_second_tries(
    rounds: Sequence[Round], runs: list[list[Run]], is_misled: np.ndarray, searched: Searcher
) -> list[list[Run]]:
    """Make each run that a cheaper model has misled again on the full model alone, and keep its better design."""
    flags, again = iter(is_misled), dict[int, Round]()
    for index, each in enumerate(rounds):
        assert each.afresh and each.afresh.patience
        if numbers := [*compress(each.runs, flags)]:  # which of them share a tile depends on the number of cores
            again[index] = each.afresh._replace(runs=numbers, patience=each.afresh.patience._replace(is_shared=False))
    for index, its in zip(again, searched([*again.values()]).confirmed() if again else (), strict=True):
        seconds = {run.number: run for run in its}
        runs[index] = [_better(run, seconds[run.number]) if run.number in seconds else run for run in runs[index]]
    return runs


def _better(first: Run, second: Run) -> Run:
    if second.outcome.rank < first.outcome.rank:
        return second.after(first.evaluations, first.seconds)
    return replace(first, evaluations=first.evaluations + second.evaluations, seconds=first.seconds + second.seconds)
