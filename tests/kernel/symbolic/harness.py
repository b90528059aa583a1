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
        self.library, self._random = None, np.random.default_rng(0)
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
        """For a signed state, give its value in place of a level. The anchors lie anywhere on the leash."""
        self.set("stage_time", [time])
        self.set("stage_level", levels)
        self.set("mantissa", mantissas or [1.0] * len(levels))
        for j in range(len(levels)):
            level = self["stage_level", j]
            offset = self["constant", self.facts["leash_row"]] * self._random.uniform(-1, 1, WIDTH)
            self["anchor", j][:] = level - offset
            self["offset", j][:] = level - self["anchor", j]
            self["drift", j][:] = np.exp(self["offset", j])
            self["emptied", j][:] = self["mantissa", j] == 0
            density = self["mantissa", j] * OPERATIONS["density_of"](level)
            self["stage_density", j][:] = level if self.facts["signed"] >> j & 1 else density
        return self.run("evaluate_scales")

    def jacobian(self):
        """By each level and last by the time, as (row, column, lane)."""
        facts = self.run("evaluate_jacobian").facts
        matrix = np.zeros((facts["states"], facts["states"] + 1, WIDTH))
        for k, place in enumerate(zip(facts["entry_rows"], facts["entry_columns"], strict=True)):
            matrix[place] = self["derivative", k]
        return matrix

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
