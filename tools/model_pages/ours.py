"""Our side of each comparison, as text for a table."""

from dataclasses import dataclass

import numpy as np

import scanner
from scanner.codes import Attractor, Regime


def point(density: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.6f}".rstrip("0").rstrip(".") for value in density) + ")"


@dataclass(frozen=True)
class Ours:
    model: str

    def ending(self, start: dict[str, float] | None = None, **parameters: float) -> str:
        """Where the trajectory from the start goes."""
        start = scanner.load_model(self.model).initial | (start or {})
        points = {state: [density] for state, density in start.items()}
        cell = scanner.scan(self.model, points=points, parameters=parameters, progress=False).isel(point=0)
        regime = Regime(cell["regime"].item()).name.lower().replace("_free", "-free").replace("_", " ")
        if cell["attractor"] == Attractor.EQUILIBRIUM:
            return f"{regime} at {point(cell['density_mean'].values)}"
        if cell["attractor"] == Attractor.CYCLE:
            return f"{regime}, on a cycle of period {cell['period'].item():.3g}"
        return f"{regime}, irregular" if cell["attractor"] == Attractor.IRREGULAR else regime

    def equilibrium(self, present: str, **parameters: float) -> str:
        """The equilibria with these survivors."""
        found = scanner.equilibria(self.model, parameters=parameters)
        found = found.isel(equilibrium=found["present"].values == present)
        pairs = zip(found["density"].values, found["stability"].values, strict=True)
        return "; ".join(f"{point(density)}, {stability}" for density, stability in pairs) or "none"

    def threshold(
        self, name: str, span: tuple[float, float], label: str, on: str, /, **parameters: float
    ) -> str:
        """The thresholds with these words in their label, on equilibria with the survivors `on`."""
        found = scanner.thresholds(self.model, name, span, parameters=parameters)
        texts = []
        for index in range(found.sizes["threshold"]):
            one = found.isel(threshold=index)
            if label in one["label"].item() and one["present"].item() == on:
                hopf = f" ({one['criticality'].item()}, period {one['period'].item():.5g})"
                texts.append(f"{name} = {one['value'].item():.10g}" + (hopf if one["kind"] == "hopf" else ""))
        return "; ".join(texts) or f"none for {name} in {span[0]:g} to {span[1]:g}"
