import math

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp

from compartmental import (
    Flow,
    interpolated,
)
from dengue_models import seir_sei
from dengue_models.features import (
    AquaticStage,
    Asymptomatic,
    Importation,
    Incubation,
    Patches,
    Serotypes,
    SevereDisease,
    Temperature,
    Vaccination,
    VectorControl,
    VerticalTransmission,
    Wolbachia,
)
from tests.support.small import same_runs

pytestmark = pytest.mark.filterwarnings("ignore::compartmental.ModelWarning")

R0, MU_H, MU_V = 1.8070067809, 1 / (70 * 365), 1 / 14


@pytest.mark.parametrize("leaky", [True, False])
def test_the_r0_of_a_vaccine(leaky):
    model = seir_sei().extend(Vaccination(0.002, 0.7, leaky=leaky, waning=0.001, at_birth=0.4))
    coverage = (0.002 + 0.4 * MU_H) / (0.002 + 0.001 + MU_H)
    assert model.r0() == pytest.approx(R0 * math.sqrt(1 - 0.7 * coverage))


def test_an_all_or_nothing_vaccine_never_protects_those_in_whom_it_failed():
    model = seir_sei().extend(Vaccination(1, 0.6, leaky=False)).with_values(I_h=0, S_h=1e5)
    assert model.simulate(50)["V_h"][-1] == pytest.approx(60_000, rel=1e-4)


@pytest.mark.parametrize("before", [(), (AquaticStage(),)])
def test_the_r0_of_vertical_transmission(before):
    model = seir_sei().extend(*before, VerticalTransmission(0.2))
    assert model.r0() == pytest.approx(0.1 + math.sqrt(0.01 + R0**2))


def test_the_r0_of_severity_and_silence():
    stay = 1 / (0.2 + MU_H)
    severe = 1 + 0.1 * 0.2 * 0.5 / (0.25 + 0.01 + MU_H)
    model = seir_sei().extend(SevereDisease(0.1, recovery=0.25, infectiousness=0.5, death=0.01))
    assert model.r0() == pytest.approx(R0 * math.sqrt(severe))
    assert model.extend(Asymptomatic(0.6, 0.3)).r0() == pytest.approx(
        R0 * math.sqrt(0.4 * severe + 0.6 * 0.3)
    )
    assert seir_sei().extend(Incubation(rate=1e9)).r0() ** 2 == pytest.approx(
        0.04 * 2 * stay / MU_V * 0.1 / (0.1 + MU_V)
    )


def test_imports_keep_a_constant_population_constant():
    run = seir_sei().extend(Importation(0.1)).with_values(b=0, I_h=0, S_h=1e5).simulate(1)
    assert run.incidence("importation") == pytest.approx([0.1 * MU_H * 1e5], rel=1e-4)
    assert run["N_h"] == pytest.approx(1e5)


def test_an_aquatic_stage_has_the_classic_equilibrium():
    state = (
        seir_sei()
        .extend(AquaticStage(5e5, eggs=2, development=0.1, death=0.3))
        .disease_free_equilibrium()
    )
    offspring = 2 * 0.1 / (0.4 * MU_V)
    assert state["S_v"] == pytest.approx(5e5 * (1 - 1 / offspring) * 0.1 / MU_V)
    assert seir_sei().extend(AquaticStage()).r0() == pytest.approx(R0)


def test_the_r0_of_vector_control():
    model = seir_sei().extend(VectorControl(0.03, larvicide=0.4, fewer_bites=0.25))
    assert model.r0() == pytest.approx(
        0.75 * seir_sei().with_values(mu_v=MU_V + 0.03).r0() * math.sqrt(0.6)
    )


def test_campaigns_act_only_while_they_last():
    model = seir_sei().extend(VectorControl(0.5, campaigns=[(200, 201), (100, 101), (101, 102)]))
    assert [model.at_time(t).r0() < 1 for t in (99, 100, 101, 102, 200.5)] == [
        False,
        True,
        True,
        False,
        True,
    ]
    rest = 200_000 * MU_V / (MU_V + 0.5)
    wanted = rest + (200_000 - rest) * math.exp(-2 * (MU_V + 0.5))
    assert model.simulate([0, 102])["N_v"][-1] == pytest.approx(wanted)


@pytest.mark.parametrize("before", [(), (AquaticStage(),)])
@pytest.mark.parametrize(("passed", "lethal", "cost"), [(1, 0.9, 0.27), (0.95, 1, 0.1)])
def test_wolbachia_spreads_just_from_above_turellis_threshold(passed, lethal, cost, before):
    leak = (1 - passed) * (1 - cost)
    root = math.sqrt((cost + lethal) ** 2 - 4 * (cost + leak) * lethal * (1 - leak))
    threshold, fixed = (
        (cost + lethal + sign * root) / (2 * lethal * (1 - leak)) for sign in (-1, 1)
    )
    model = seir_sei().extend(
        *before, Wolbachia(transmission=passed, incompatibility=lethal, fitness_cost=cost)
    )
    ends = [
        model.with_values(wolbachia_frequency=threshold * share).simulate([0, 5000])[
            "wolbachia_share"
        ][-1]
        for share in (0.999, 1.001)
    ]
    assert ends == pytest.approx([0, fixed], abs=1e-6)


def test_the_initial_state_selects_the_r0_with_wolbachia():
    model = seir_sei().extend(Wolbachia(0.5, transmission=1, blocking=0.75))
    assert model.r0() == pytest.approx(R0 / 2)
    assert model.with_values(wolbachia_frequency=0.05).r0() == pytest.approx(R0)


def test_releases_arrive_as_adults():
    run = seir_sei().extend(Wolbachia(releases={10: 3e4, 17: 2e4})).simulate(30)
    assert run.incidence("release")[[10, 17]].tolist() == [3e4, 2e4]
    assert (run["N_vw"][10], run["N_vw"][11] > 2.5e4) == (0, True)


def test_two_serotypes_follow_the_typed_equations():
    model = seir_sei().extend(Serotypes(cross_immunity=60, enhancement=1.7, shares=[0.9, 0.1]))

    def typed(_t, y):
        (S, R, Sv), (E, I, C, T, E2, I2, Ev, Iv) = y[:3], y[3:].reshape(8, 2)
        force, bite = 0.2 * Iv / 1e5, 0.2 * (I + 1.7 * I2) / 1e5
        people = [
            force * S - E / 5.9, E / 5.9 - I / 5, I / 5 - C / 60, C / 60 - force[::-1] * T,
            force * T[::-1] - E2 / 5.9, E2 / 5.9 - I2 / 5,
        ] - MU_H * y[3:15].reshape(6, 2)  # fmt: skip
        return [
            MU_H * (1e5 - S) - force.sum() * S + R / 730,
            I2.sum() / 5 - (1 / 730 + MU_H) * R,
            MU_V * (2e5 - Sv) - bite.sum() * Sv,
            *people.ravel(), *(bite * Sv - (0.1 + MU_V) * Ev), *(0.1 * Ev - MU_V * Iv),
        ]  # fmt: skip

    wanted = solve_ivp(
        typed, (0, 400), [99_990, 0, 2e5, 0, 0, 9, 1, *[0] * 12], rtol=1e-11, atol=1e-11
    ).y[:, -1]
    run = model.simulate(400)
    got = [run[name][-1] for name in ("S_h", "R_h", "I_h1", "I_h2", "S_h1", "I_h1_2nd", "I_v2")]
    assert got == pytest.approx(wanted[[0, 1, 5, 6, 9, 13, 18]], rel=1e-4)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_equal_serotypes_have_the_parents_r0(count):
    assert seir_sei().extend(Serotypes(count)).r0() == pytest.approx(R0)


def test_r0_peaks_at_the_papers_temperature():
    lifespan = -0.148 * (25 - 9.16) * (25 - 37.73)
    incubation = 1 / (6.56e-5 * 25 * (25 - 10.68) * math.sqrt(45.9 - 25))
    model = seir_sei().replace("mosquito incubation", Flow("E_v", "I_v", delay=incubation))
    model = model.with_values(mu_v=1 / lifespan).extend(Temperature())
    best = optimize.minimize_scalar(
        lambda T: -model.with_values(temperature=T).r0(), bounds=(20, 34)
    )
    assert best.x == pytest.approx(29.04, abs=0.005)


def test_temperature_may_leave_the_range_of_life():
    model = seir_sei().extend(Temperature(interpolated([0, 100, 200], [25, 5, 42])))
    assert model.at_time(0).r0() == pytest.approx(R0)
    assert model.at_time(50).r0() == 0
    assert model.simulate(200)["N_v"][100] < 1e-6


def test_patches_give_the_residence_time_model():
    time, people = np.array([[0.9, 0.1], [0.4, 0.6]]), np.array([3e4, 7e4])
    model = seir_sei().extend(Patches({"a": 0.3, "b": 0.7}, time, values={"Lambda_v": [3e4, 5e3]}))
    insects, present = np.array([0.3 * 3e4, 0.7 * 5e3]) / MU_V, people @ time
    to_people, to_insects = people[:, None] * time / present, (insects / present)[:, None] * time.T
    wanted = R0 * math.sqrt(max(abs(np.linalg.eigvals(to_people @ to_insects))) / 2)
    assert model.r0() == pytest.approx(wanted)
    assert same_runs(seir_sei().extend(Patches({"a": 0.5, "b": 0.5})), seir_sei(), ["I_h", "I_v"])
