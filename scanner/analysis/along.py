"""The equilibria along one parameter and, if they are asked for, the cycles."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from scanner.analysis.cycles.diagram import CycleDiagram
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.diagram import Diagram
from scanner.analysis.problem import Problem, checked_span, model_attributes
from scanner.analysis.progress import Progress
from scanner.analysis.scope import reads_time
from scanner.model import Model, load_model


class Along:
    """Making one checks the arguments, and `search` does the work. A seasonal model has only cycles."""

    def __init__(
        self,
        source: Model | str | PathLike[str],
        name: str,
        span: tuple[float, float],
        parameters: Mapping[str, float] | None,
        initial: Mapping[str, float] | None,
        cycles: bool,
    ) -> None:
        self.model = model = load_model(source)
        self._values = model.resolve(parameters, initial)
        self.problem = None if cycles and reads_time(model) else Problem.checked(model, parameters, initial)
        self.span = self.problem.span(name, span) if self.problem else checked_span(model, name, span)
        self.flow = Flow(model, self._values, (self.span,)) if cycles else None
        self.equilibria: Diagram | None = None
        self.cycles: CycleDiagram | None = None

    def search(self, progress: bool | None = False) -> "Along":
        with np.errstate(all="ignore"):
            if self.problem:
                bar = Progress.of(self.problem.field, progress)
                self.equilibria = Diagram(self.problem, self.span, progress=bar)
            if self.flow:
                self.cycles = CycleDiagram(
                    self.flow, self.equilibria.events if self.equilibria else ()
                ).search()
        return self

    def attributes(self) -> dict[str, Any]:
        span = self.span
        known = (
            self.equilibria.attributes()
            if self.equilibria
            else model_attributes(self.model, self._values, [span])
        )
        notes = [known["notes"], *(self.cycles.notes() if self.cycles else ())]
        return known | {
            "notes": " ".join(notes).strip(),
            "parameter": span.name,
            "span": [span.low, span.high],
        }
