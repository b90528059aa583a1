"""Run a model's generated functions on one block, as machine code or in NumPy."""

import ctypes

import numpy as np

from scanner import Model
from scanner.facts.system import core_system
from scanner.kernel.compiling.libraries import tapes_to_machine_code
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.layout import BLOCK, WIDTH
from scanner.kernel.symbolic.operations import OPERATIONS, interpret
from scanner.kernel.symbolic.program import level_program

STAGE = 2
PARAMETERS = {"a": 0.7, "b": 1.3, "c": 0.4, "k": 2.5}


def system_of(equations, parameters=PARAMETERS, **options):
    model = Model(equations, dict.fromkeys(parameters, 1), dict.fromkeys(equations, 1), **options)
    return core_system(model)


class Bench:
    def __init__(self, equations, parameters=PARAMETERS, compiled=False, **options):
        self.system = system_of(equations, parameters, **options)
        assert self.system.state_names == tuple(equations)
        self.program = level_program(self.system)
        self.facts = self.program.facts
        self.memory = np.zeros((BLOCK["constant"].offset + self.facts["rows"], WIDTH))
        self.library = None
        if compiled:
            self.library = Library(tapes_to_machine_code(self.program.tapes, processor()), {})
        self.set("constant", parameters.values())
        self.set("unit", [1.0] * len(equations))
        self.run("derive_constants")

    def __getitem__(self, place):
        field = BLOCK[place[0]]
        return self.memory[field.offset + place[1] + (STAGE * field.shape[1] if len(field.shape) == 2 else 0)]

    def set(self, field, values):
        for row, value in enumerate(values):
            self[field, row][:] = value

    def get(self, field, count=None):
        return np.array([self[field, row] for row in range(count or self.facts["states"])])

    def place(self, levels, mantissas=None, time=0.0):
        """For a signed state, give its value in place of a level."""
        self.set("stage_time", [time])
        self.set("stage_level", levels)
        self.set("mantissa", mantissas or [1.0] * len(levels))
        for j in range(len(levels)):
            level = self["stage_level", j]
            density = self["mantissa", j] * OPERATIONS["density_of"](level)
            self["stage_density", j][:] = level if self.facts["signed"] >> j & 1 else density
        return self

    def run(self, entry):
        if self.library:
            function = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self.library.address(entry))
            function(self.memory.ctypes.data, STAGE)
        else:
            for place, value in interpret(self.program.tapes[entry], self).items():
                self[place][:] = value
        return self

    def slopes(self, levels, mantissas=None, time=0.0):
        return self.place(levels, mantissas, time).run("evaluate_rates").get("slope")
