"""Write the page and the figures of each built-in model: python tools/model_pages/make_pages.py [NAME ...]"""

import io
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from ours import Ours
from PIL import Image
from printed import FOOTNOTES, TABLES

import scanner

PAGES = Path(__file__).parents[2] / "docs" / "models"
CELLS = 256  # along each axis of a picture
LOOK = {"width": 170, "typeset": True}
# The parameter of each bifurcation diagram, as an index into the standard map's axes.
ALONG = {"divya2021": 1, "kang2022": 1}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 110, subsequent_indent=indent, break_on_hyphens=False)


def definition(model: scanner.Model) -> list[str]:
    lines = [f"{name} = {text}" for name, text in model.definitions.items()]
    lines += [f"{name}' = {text}" for name, text in model.equations.items()]
    lines += ["", *(f"{name} = {text}" for name, text in model.outputs.items())]

    def rows(values: dict[str, float]) -> list[list[str]]:
        return [
            [f"`{name}`", model.meanings.get(name, ""), f"{value:g}" + " †" * (name in model.chosen)]
            for name, value in values.items()
        ]

    return [
        "## Equations",
        "```text\n" + "\n".join(lines) + "\n```",
        table(["State", "Meaning", "Start"], rows(model.initial)),
        table(["Parameter", "Meaning", "Default"], rows(model.parameters)),
        "† The paper does not give this value; we chose it."
        if model.chosen
        else "Every default and the start are the paper's.",
    ]


def standard_map(model: scanner.Model) -> list[str]:
    standard, name = model.standard_map, model.name
    axes = " and ".join(
        f"`{axis}` from {low:g} to {high:g}" for axis, (low, high, _) in standard.axes.items()
    )
    fixed = "".join(f", with `{key}` = {value:g}" for key, value in standard.parameters.items())
    along = list(standard.axes)[ALONG.get(name, 0)]
    return [
        "## The standard map",
        wrapped(
            f"`scanner run {name}` scans {axes}{fixed}. "
            "The lines are its [boundaries](../analysis.md#boundaries)."
        ),
        f"![The regimes of {name}]({name}-map.png)",
        f"Along `{along}`{fixed}:",
        f"![Equilibria and cycles along {along}]({name}-branches.png)",
    ]


def comparison(name: str) -> list[str]:
    rows, notes = [], []
    for row in TABLES[name](Ours(name)):
        verdict = "yes" if row.where else ""
        if row.disagreement:
            notes.append(wrapped(f"{len(notes) + 1}. {row.disagreement}", "   "))
            verdict = f"no, see {len(notes)}"
        rows.append([*row[:4], verdict])
    return [
        "## The paper's results beside ours",
        wrapped(
            "Settings are changes to the defaults, and a bare number under Where is a section. "
            + FOOTNOTES.get(name, "")
        ),
        table(["Where", "Setting", "Printed", "Ours", "Agree"], rows),
        "\n".join(notes),
    ]


def page(model: scanner.Model) -> str:
    head = [f"# {model.name}: {model.title}", wrapped(f"{model.citation}.")]
    foot = ["`python tools/model_pages/make_pages.py` writes this page and its figures."]
    return "\n\n".join(head + definition(model) + standard_map(model) + comparison(model.name) + foot) + "\n"


def save(figure: Figure, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=125)
    plt.close(figure)
    Image.open(buffer).convert("RGB").quantize(
        256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    ).save(PAGES / name, optimize=True)


def draw(model: scanner.Model) -> None:
    parameters = model.standard_map.parameters
    spans = {axis: (low, high) for axis, (low, high, _) in model.standard_map.axes.items()}
    curves = scanner.boundaries(model, spans, parameters=parameters)
    axes = {axis: np.linspace(*span, CELLS) for axis, span in spans.items()}
    ax = scanner.scan(model, axes, parameters=parameters).regimes.plot(
        boundaries=curves.isel(curve=curves["stable"].values), names=True, **LOOK
    )
    save(ax.figure, f"{model.name}-map.png")
    along = list(spans)[ALONG.get(model.name, 0)]
    panels = scanner.plot_bifurcation(model, along, spans[along], parameters=parameters, **LOOK)
    save(panels[0].figure, f"{model.name}-branches.png")


def main(names: Sequence[str]) -> None:
    for model in map(scanner.load_model, names or scanner.builtin_models()):
        (PAGES / f"{model.name}.md").write_text(page(model), encoding="utf-8")
        draw(model)


if __name__ == "__main__":
    main(sys.argv[1:])
