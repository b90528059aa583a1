"""The process that does the algebra. Tasks take turns, so that a hard one cannot starve the easy ones."""

import ctypes
import heapq
import os
import pickle
import sys
from itertools import count
from threading import Thread

from scanner.analysis.formulas.elimination import NoFormula
from scanner.analysis.formulas.search import EVERYTHING, Report
from scanner.analysis.formulas.tasks import Task, begin

_FIRST_TURN, _LONGER = 4.0, 4  # seconds; a task that overruns its turn starts again later, with a longer one


class _TurnIsOver(BaseException):
    pass


def _attempt(task: Task, seconds: float | None) -> tuple[Report, list[Task]] | None:
    outcome = []

    def run() -> None:
        report, planned = Report(task.name), []
        try:
            planned = task.run(report)
        except _TurnIsOver:
            return
        except Exception as error:  # SymPy gives up in many ways, and the other tasks are still worth doing
            reason = error if isinstance(error, NoFormula) else f"SymPy gave up ({type(error).__name__})"
            report.not_found.append(f"{task.name}: {reason}")
        report.planned = [each.name for each in planned]
        outcome.append((report, planned))

    thread = Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    while thread.is_alive():
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_TurnIsOver)
        )
        thread.join(_FIRST_TURN)
    return outcome[0] if outcome else None


def _end_with_the_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    model, reports = pickle.load(sys.stdin.buffer), sys.stdout.buffer
    sys.stdout = sys.stderr
    Thread(target=_end_with_the_caller, daemon=True).start()
    order = count()
    first = Task(EVERYTHING, (), lambda report: begin(model, report))
    queue = [(_FIRST_TURN, first.rank, next(order), first)]
    while queue:
        turn, rank, _, task = heapq.heappop(queue)
        if (outcome := _attempt(task, turn if queue else None)) is None:
            heapq.heappush(queue, (_LONGER * turn, rank, next(order), task))
            continue
        report, planned = outcome
        pickle.dump(report, reports)
        reports.flush()
        for each in planned:
            heapq.heappush(queue, (_FIRST_TURN, each.rank, next(order), each))


if __name__ == "__main__":
    main()
