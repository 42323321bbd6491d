import math
import pickle

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from compartmental import (
    AnalysisError,
    Flow,
    Formula,
    Inflow,
    ModelError,
    ModelWarning,
    Outflow,
    Parameter,
    Pulse,
    SimulationError,
    interpolated,
    seasonal,
    steps,
)
from compartmental.testing import PropertyViolation, check_model
from dengue_models import seir_sei
from tests.support.small import quick, sir

METHODS = ["auto", "rk4", "LSODA", "RK45", "DOP853", "Radau", "BDF"]


def campaign(rate):
    return quick({"S": 1000, "V": 0}, [Flow("S", "V", per_capita=rate, name="vaccination")])


def filled_by(rate):
    return quick({"X": 0}, [Inflow("X", total=rate)])


@pytest.mark.parametrize("method", METHODS)
def test_a_one_day_campaign_is_not_stepped_over(method):
    run = campaign(steps({100: 0.5, 101: 0}, before=0)).simulate([0, 365], method=method)
    assert run["S"][-1] == pytest.approx(606.530660, rel=1e-6)
    assert run.incidence("vaccination") == pytest.approx([1000 - 606.530660], rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "LSODA"])
@pytest.mark.parametrize("length", [2.0**-10, 2.0**-30])
def test_nor_is_a_far_shorter_one(length, method):
    model = campaign(steps({100: 0.5 / length, 100 + length: 0}, before=0))
    assert model.simulate(365, method=method)["S"][-1] == pytest.approx(606.530660, rel=1e-6)


def test_steps_may_take_parameters_and_hold_from_their_time_on():
    level = Formula("level", steps({4: 1, 2: Parameter("p", 3)}, before=5))
    run = filled_by(level).with_values(p=7).simulate(5)
    assert run["level"].tolist() == [5, 5, 7, 7, 1, 1]
    assert run["X"] == pytest.approx([0, 5, 10, 17, 24, 25])


def test_a_long_table_is_integrated_like_the_trapezium_rule():
    times = np.sort(np.random.default_rng(0).uniform(10, 300, 1000))
    values = np.random.default_rng(1).uniform(0, 5, 1000)
    wanted = values[0] * times[0] + np.trapezoid(values, times) + values[-1] * (365 - times[-1])
    assert filled_by(interpolated(times, values)).simulate()["X"][-1] == pytest.approx(
        wanted, rel=1e-9
    )


def test_tables_work_inside_sympy_and_survive_pickling():
    model = filled_by(sympy.exp(steps({1: 0}, before=1)))
    assert pickle.loads(pickle.dumps(model)).simulate(2)["X"][-1] == pytest.approx(math.e + 1)


def test_a_varied_parameter_gives_the_typed_equations():
    model = sir().vary("beta", seasonal(0.4, period=50, peak=10)).vary("beta", steps({30: 0.5}))

    def typed(t, y):
        beta = 0.3 * (1 + 0.4 * math.cos(2 * math.pi * (t - 10) / 50)) * (0.5 if t >= 30 else 1)
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - 0.1 * y[1]]

    wanted = solve_ivp(typed, (0, 80), [990, 10], rtol=1e-12, atol=1e-12).y[0, -1]
    assert model.simulate(80)["S"][-1] == pytest.approx(wanted, rel=1e-6)
    assert model.at_time(10).r0() == pytest.approx(4.2)
    assert model.at_time(35).with_values(beta=0.6).r0() == pytest.approx(1.8)


def test_initial_sizes_keep_the_plain_parameter():
    model = seir_sei().add(Formula("rest", "Lambda_v / mu_v")).with_values(S_v="rest")
    assert model.vary("Lambda_v", seasonal(0.5)).initial_state["S_v"] == pytest.approx(200_000)


@pytest.mark.parametrize("method", ["auto", "rk4", "LSODA"])
def test_a_pulse_acts_just_after_the_output_at_its_time(method):
    pulses = [
        Pulse("S", "V", at=[0, 2], share=0.5, name="campaign"),
        Pulse(None, "S", at=2.5, count=50, name="arrival"),
        Pulse("people", None, at=[3, 4, 99], share=0.1),
    ]
    run = quick({"S": 1000, "V": 0}, pulses).simulate(4, method=method)
    assert run["S"] == pytest.approx([1000, 500, 500, 300, 270])
    assert run.incidence("campaign") == pytest.approx([500, 0, 250, 0])


@pytest.mark.parametrize("method", ["auto", "LSODA", "BDF"])
def test_an_imported_case_starts_the_same_outbreak_later(method):
    late = sir(Pulse(None, "I", at=40, count=10), start=(990, 0, 0)).simulate(140, method=method)
    assert late["I"][41:] == pytest.approx(sir().simulate(100)["I"][1:], rel=1e-5)


def test_a_pulse_takes_no_more_than_there_are():
    with pytest.warns(ModelWarning, match="only the 10"):
        run = quick({"S": 10, "V": 0}, [Pulse("S", "V", at=1, count=25)]).simulate(2)
    assert (run["S"][-1], run["V"][-1]) == (0, 10)
    with pytest.raises(SimulationError, match=r"share 1\.5"):
        quick({"S": 10}, [Pulse("S", None, at=1, share="p")], p=1.5).simulate(2)


def test_checks_count_pulses():
    check_model(seir_sei().add(Pulse("mosquitoes", None, at=9, share=0.8)), examples=10, seed=0)
    with pytest.raises(PropertyViolation, match="declared constant"):
        check_model(seir_sei().add(Pulse(None, "I_h", at=9, count=1)), examples=10, seed=0)


@pytest.mark.parametrize(
    "flow", [Pulse("S", "R", at=3, share=0.5), Outflow("I", per_capita=steps({5: 0.2}, 0))]
)
def test_r0_of_a_changing_model_points_to_at_time(flow):
    with pytest.raises(AnalysisError, match="at_time"):
        sir(flow).r0()
    assert sir(flow).at_time(0).r0() == pytest.approx(3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: seasonal(1.2), "negative"),
        (lambda: seasonal(0.2, period=0), "period"),
        (lambda: steps({}), "mapping"),
        (lambda: steps({math.nan: 1}), "NaN"),
        (lambda: interpolated([0, 2, 1], [1, 2, 3]), "1 follows 2"),
        (lambda: interpolated([0, 1], [1]), "2 times and 1 values"),
        (lambda: interpolated([0, 1], [1, math.nan]), "NaN"),
        (lambda: sir().vary("betta", 2), 'Did you mean "beta"'),
        (lambda: sir(idle=1).vary("idle", 2), "no rate uses"),
        (lambda: Pulse(None, "I", at=1, share=0.5), "no source"),
        (lambda: Pulse("S", "I", at=1), "no rate"),
        (lambda: Pulse("S", "I", at=[], count=1), "one or more times"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ModelError, match=message):
        build()
