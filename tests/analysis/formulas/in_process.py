from scanner.analysis.formulas import tasks
from scanner.analysis.formulas.results import Equilibrium, Formulas
from scanner.analysis.formulas.search import Report


def formulas_here(model):
    """The worker's tasks, without the cost of its process."""
    report, points = Report(""), {}
    waiting = tasks.begin(model, report)
    while waiting:
        task = waiting.pop()
        try:
            waiting += task.run(report)
        except tasks.NoFormula as error:
            report.not_found.append(f"{task.name}: {error}")
        for key, fields in report.of_points.items():
            points.setdefault(key, {}).update(fields)
    found = tuple(Equilibrium(**points[key]) for key in sorted(points))
    return Formulas(model, equilibria=found, not_found=tuple(report.not_found), **report.of_model)
