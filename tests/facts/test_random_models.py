import pytest

from scanner.facts.calendar import calendar_of
from scanner.facts.stages import logarithms, signed_unit_caps, singular_sets, stage_groups
from scanner.facts.switches import switching_of
from tests.facts.random_models import blend_errors, period_errors, random_system, system_of


# On 195 SymPy's own rewriting of nested ifs never ends.
@pytest.mark.parametrize("seed", [*range(30), 94, 195])
def test_the_facts_of_a_random_model_hold(seed):
    system = random_system(seed)
    calendar = calendar_of(system)
    assert max(blend_errors(system, switching_of(system)), default=0) < 1e-7
    assert calendar.has_trend or max(period_errors(system, calendar), default=0) < 1e-6
    assert not any(states & system.signed for states in singular_sets(system) + stage_groups(system))
    assert not logarithms(system) & ~system.signed
    assert not any(cap.has(system.time, *system.states) for cap in signed_unit_caps(system))


def test_a_long_schedule_has_one_watch_for_each_date():
    schedule = "0"
    for k in range(50, 0, -1):
        schedule = f"if(t < {k}*a, {k % 7 + 1}, {schedule})"
    assert len(calendar_of(system_of({"N": f"N*({schedule} - N)"})).watches) == 50


def test_a_ring_has_one_switch_for_each_harvested_patch():
    rate = "N{0}*(1 - N{0}) + b*(N{1} - N{0}) - if(N{0} > a, N{0}, 0)"
    system = system_of({f"N{k}": rate.format(k, (k + 1) % 20) for k in range(20)})
    assert len(switching_of(system).surfaces) == 20
    assert stage_groups(system) == [2**20 - 1]
