"""`scanner orbit-diagram`."""

from argparse import Namespace
from functools import partial

import scanner
from scanner.cli import cells, exports, figures, models, values
from scanner.cli.terminal import say


def orbit_diagram(arguments: Namespace) -> None:
    path = figures.file_of_model(arguments)
    figures.check(arguments, path)
    if arguments.export is not None:
        exports.check_export(arguments, arguments.model)
    model = models.load(arguments)
    species = None if arguments.species is None else values.names(arguments.species)
    options = models.fixed_values(arguments, model.states) | cells.read_cells(arguments, model)
    cells.say_cells(options, model)
    names = ("most", "workers", "progress", "rtol", "t_max", "extinct_below")
    options |= {name: value for name in names if (value := getattr(arguments, name)) is not None}
    diagram = scanner.orbit_diagram(model, **options)
    if arguments.export is not None:
        scanner.export(diagram, arguments.export, overwrite=arguments.overwrite)
    figures.save(partial(scanner.plot_orbit_diagram, diagram, species=species), path, arguments)
    say(f"Saved in {' and '.join(filter(None, (path, arguments.export)))}.")
