import numpy as np
import pytest

from scanner.kernel.verdict.local.stages import group_of, leading_rate, weigh_effects
from tests.kernel.stand_in import make_cell


def stages(start, groups, additive=0b111):
    return make_cell(lambda *x: [0, 0, 0], start, additive=additive, groups=groups)


def test_a_stage_belongs_to_its_rarest_group():
    cell = stages([1, 1e-9, 1e-8], [0b011, 0b110])
    assert [group_of(cell, j, cell.level) for j in range(3)] == [0b011, 0b110, 0b110]
    assert group_of(stages([1, 1, 1], [0b110]), 0, cell.level) == 0


def test_a_stage_falls_no_faster_than_what_feeds_it():
    # The first two feed each other, with eigenvalues -1 and -5. The second also feeds the third.
    cell, matrix = stages([1, 1, 1], []), np.array([[-3, 4, 0], [1, -3, 0], [0, 1, -9.0]])
    assert [leading_rate(cell, matrix, j, 0b111) for j in range(3)] == pytest.approx([-1, -1, -1])
    matrix[2, 2] = -0.1
    assert [leading_rate(cell, matrix, j, 0b111) for j in range(3)] == pytest.approx([-1, -1, -0.1])


@pytest.mark.parametrize(("groups", "expected"), [([0b110], 1e-8), ([], 30)])
def test_rare_stages_matter_only_as_far_as_they_act_on_others(groups, expected):
    cell, effect = stages([1, 1e-9, 1e-9], groups, additive=0b110), np.zeros(3)
    weigh_effects(cell, cell.level, np.array([[-1, 0, -1e-9], [0, -3, 3], [0, 3, -3]]), 0b111, 10.0, effect)
    assert effect == pytest.approx([10, expected, expected])
