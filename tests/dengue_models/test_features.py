import math

import numpy as np
import pytest
import sympy
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.integrate import solve_ivp

from compartmental import (
    Compartment,
    Flow,
    Formula,
    Inflow,
    Model,
    ModelError,
    Outflow,
    Parameter,
    Population,
    interpolated,
    steps,
)
from compartmental.testing import assert_reduces_to, check_model
from dengue_models import features, load, seir_sei
from dengue_models.features import (
    AquaticStage,
    Asymptomatic,
    Importation,
    Incubation,
    Patches,
    Seasonality,
    Serotypes,
    SevereDisease,
    Temperature,
    Vaccination,
    VectorControl,
    VerticalTransmission,
    WaningImmunity,
    Wolbachia,
)
from tests.support.small import host_vector
from tests.support.typed import PAPERS, typed_equations

pytestmark = pytest.mark.filterwarnings("ignore::compartmental.ModelWarning")

R0, MU_H, MU_V = 1.8070067809, 1 / (70 * 365), 1 / 14
NEUTRAL = [
    (Vaccination(), {"vaccination_rate": 0}),
    (
        Vaccination(leaky=False, waning=0.01, at_birth=0.5),
        {"vaccination_rate": 0, "birth_coverage": 0},
    ),
    (VerticalTransmission(), {"vertical_fraction": 0}),
    (Importation(), {"import_fraction": 0}),
    (Importation(rate=1e-6), {"import_rate": 0}),
    (SevereDisease(death=0.01), {"severe_fraction": 0}),
    (Asymptomatic(), {"asymptomatic_fraction": 0}),
    (
        VectorControl(0.1, larvicide=0.3, fewer_bites=0.2, campaigns=[(9, 50)]),
        {"adulticide": 0, "larvicide": 0, "fewer_bites": 0},
    ),
    (Seasonality(), {"season_amplitude": 0}),
    (Seasonality(of="births"), {"season_amplitude": 0}),
    (Temperature(), {"temperature": 25}),
    (Wolbachia(0.3), {"wolbachia_frequency": 0}),
]
ALL = [
    *(feature for feature, _ in NEUTRAL),
    WaningImmunity(),
    Incubation(),
    Incubation("mosquitoes"),
    AquaticStage(),
    Serotypes(),
    Patches(),
]
REFUSED = {
    "donkoh2024": {"Importation": "already has importation"},
    "abdirashid2021": {},
    "nyerere2017": {
        "AquaticStage": "already has an aquatic stage",
        "VerticalTransmission": "already has vertical transmission",
        "Wolbachia": "none of them infected",
    },
    "mohammed2022": {"Vaccination": "already has vaccination"},
    "ucheiwe2019": {
        "Vaccination": "already has vaccination",
        "SevereDisease": "different severity",
        "Serotypes": '"M"',
    },
    "seir_sei": {},
}


def named(feature):
    return type(feature).__name__


def same_runs(one, other, names):
    first, second = one.simulate(200), other.simulate(200)
    return all(abs(first[n] - second[n]).max() <= 3e-6 * second[n].max() for n in names)


@pytest.mark.parametrize("name", REFUSED)
def test_each_feature_works_on_each_paper_or_says_why_not(name):
    for kind in features.__all__:
        if reason := REFUSED[name].get(kind):
            with pytest.raises(ModelError, match=f"cannot add {kind}.*{reason}"):
                load(name).extend(getattr(features, kind)())
            continue
        variant = load(name).extend(getattr(features, kind)())
        assert variant != load(name)
        assert variant.at_time(0).r0() > 0
        assert all(
            p.plausible and p.description and p.unit
            for p in variant.parameters.values()
            if "[" not in p.name
        )


@pytest.mark.parametrize("name", ["seir_sei", "donkoh2024", "nyerere2017"])
@pytest.mark.parametrize(("feature", "neutral"), NEUTRAL, ids=lambda value: named(value))
def test_at_its_neutral_value_a_feature_is_its_parent(feature, neutral, name):
    if named(feature) not in REFUSED[name]:
        assert_reduces_to(load(name).extend(feature), load(name), at=neutral, examples=5, seed=0)


@settings(max_examples=14)
@given(st.sampled_from(["seir_sei", *PAPERS]), st.permutations(ALL))
def test_random_combinations_pass_the_checks_or_refuse_clearly(name, shuffled):
    model = load(name)
    for feature in shuffled[::7]:
        try:
            model = model.extend(feature)
        except ModelError as error:
            event("refused")
            assert f"cannot add {named(feature)}" in str(error)  # noqa: PT017
    check_model(model, examples=3, seed=0)


@pytest.mark.parametrize(
    "pair",
    [
        (Vaccination(waning=0.01), Serotypes()),
        (Vaccination(leaky=False), Importation()),
        (Importation(), Serotypes(3)),
        (SevereDisease(0.3, infectiousness=0.2), Serotypes()),
        (Asymptomatic(), Serotypes()),
        (VerticalTransmission(), Serotypes()),
        (Wolbachia(0.4), Serotypes()),
        (Wolbachia(0.4), VectorControl(0.05, larvicide=0.2, fewer_bites=0.1)),
        (Wolbachia(0.4), Temperature(29)),
        (VectorControl(0.05), Temperature(29)),
        (Seasonality(), Importation()),
        (AquaticStage(), Vaccination()),
    ],
    ids=lambda pair: "+".join(map(named, pair)),
)
def test_the_order_of_independent_features_does_not_matter(pair):
    one, other = seir_sei().extend(*pair), seir_sei().extend(*pair[::-1])
    runs = [model.simulate(200).incidence("human infection") for model in (one, other)]
    assert runs[0] == pytest.approx(runs[1], rel=1e-5)


def test_imports_into_serotypes_leave_r0_as_it_is():
    for pair in ((Importation(), Serotypes()), (Serotypes(), Importation())):
        assert seir_sei().extend(*pair).r0() == pytest.approx(R0)


@pytest.mark.parametrize("feature", [f for f in ALL if named(f) != "Patches"], ids=named)
def test_a_feature_refuses_to_be_added_twice(feature):
    with pytest.raises(ModelError, match="already has"):
        seir_sei().extend(feature, feature)


def test_features_need_no_names():
    variant = host_vector().extend(
        Vaccination(0.01, 1, waning=0.01), VectorControl(fewer_bites=0.5)
    )
    assert variant.r0() == pytest.approx(0.5 * math.sqrt(2 * 0.5))


def test_what_would_miss_a_new_compartment_is_refused():
    by_hand = Flow("S_h", "E_h", per_capita="b * beta_h * I_v / (S_h + E_h + I_h + R_h)")
    with pytest.raises(ModelError, match='counts "S_h" by name'):
        seir_sei().replace("human infection", by_hand).extend(Vaccination())
    with pytest.raises(ModelError, match="has strata"):
        seir_sei().extend(Patches(), Vaccination())


def test_deaths_declared_one_by_one_reach_new_compartments():
    deaths = [Outflow(name, per_capita="mu_h") for name in ("S_h", "E_h", "I_h", "R_h")]
    one_by_one = seir_sei().remove("human death").add(*deaths)
    more = Vaccination(), SevereDisease(), Asymptomatic(), Serotypes()
    assert same_runs(one_by_one.extend(*more), seir_sei().extend(*more), ["N_h", "I_h", "V_h"])


def test_defaults_in_days_are_not_used_for_weeks():
    model = seir_sei()
    weekly = Model("weekly", model.populations.values(), model.flows, time_unit="week")
    with pytest.raises(ModelError, match="is in days"):
        weekly.extend(Vaccination())
    assert weekly.extend(Vaccination(0.014)).parameters["vaccination_rate"].unit == "1/week"


def base(name, infection, bite, human_death, vector_death, births, emergence):
    """A paper's SIR-SI core, with the paper's own parameters."""
    people = [Compartment("S_h", 9), Compartment("I_h", 1, infected=True), Compartment("R_h")]
    insects = [Compartment("S_v", 9), Compartment("I_v", infected=True)]
    flows = [
        Inflow("S_h", total=births),
        Flow("S_h", "I_h", per_capita=infection),
        Outflow("humans", per_capita=human_death),
        Inflow("S_v", total=emergence),
        Flow("S_v", "I_v", per_capita=bite),
        Outflow("mosquitoes", per_capita=vector_death),
    ]
    populations = Population("humans", people), Population("mosquitoes", insects)
    return Model("base", populations, flows, parameters=load(name).parameters.values())


def assert_has_the_equations_of(name, model):
    built, typed = model.symbolic.equations(), typed_equations(name)
    assert built.keys() == typed.keys()
    assert all(sympy.expand(built[key] - typed[key]) == 0 for key in typed)


def test_a_base_and_features_rebuild_donkoh():
    p = load("donkoh2024").parameters
    core = base(
        "donkoh2024", "beta_h * I_v", "beta_v * I_h", "alpha_h", "alpha_v", "Lambda", "Lambda_v"
    )
    core = core.add(Flow("I_h", "R_h", per_capita="theta_h"), Outflow("I_h", per_capita="rho_h"))
    assert_has_the_equations_of(
        "donkoh2024", core.extend(Importation(p["phi"]), WaningImmunity(p["pi_h"]))
    )


def test_a_base_and_features_rebuild_mohammed():
    p = load("mohammed2022").parameters
    forces = "beta_h * b * I_v / N_h", "beta_v * b * I_h / N_v"
    core = base("mohammed2022", *forces, "mu_h", "mu_v", "Lambda_h * N_h", "Lambda_v * N_v")
    core = core.add(Flow("I_h", "R_h", per_capita="gamma_h"), Outflow("I_h", per_capita="delta"))
    built = core.extend(
        Vaccination(p["upsilon"], 1 - p["psi"], waning=p["omega"]),
        Incubation("humans", p["phi_h"]),
        Incubation("mosquitoes", p["phi_v"]),
        WaningImmunity(p["sigma"]),
    )
    assert_has_the_equations_of("mohammed2022", built)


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
        model.with_values(wolbachia_frequency=threshold * share).simulate([0, 3e4])[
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
    wanted = R0 * math.sqrt(max(np.linalg.eigvals(to_people @ to_insects)) / 2)
    assert model.r0() == pytest.approx(wanted)
    assert same_runs(seir_sei().extend(Patches({"a": 0.5, "b": 0.5})), seir_sei(), ["I_h", "I_v"])


def test_a_block_is_used_as_it_is():
    effort = Parameter("effort", 0.01) * steps({50: 1}, before=0)
    model = seir_sei().extend(Vaccination(effort), VectorControl(Formula("spray", "mu_v")))
    run = model.with_values(effort=0.02).simulate(51)
    assert (run["V_h"][50], run["vaccination_rate"][-1], run["adulticide"][0]) == (0, 0.02, MU_V)


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (Vaccination(efficacy=80), r"vaccine_efficacy.*outside its bounds"),
        (Vaccination(rate="fast"), "must be a number"),
        (Importation(0.1, rate=0.1), "not both"),
        (Incubation("birds"), "birds"),
        (Serotypes(5), "2, 3 or 4"),
        (Serotypes(shares=[0.5, 0.6]), "sum to 1"),
        (AquaticStage(eggs=0.01), "enough eggs"),
        (VectorControl(campaigns=[(0, 10), (5, 20)]), "do not overlap"),
        (VectorControl(campaigns=(0, 10)), "pairs"),
        (Seasonality(of="rain"), "rain"),
        (Patches({"a": 0.5, "b": 0.4}), "sum to 0.9"),
        (Patches(time=[[1, 0, 0]]), "shape"),
        (Patches(time=[[0.5, 0.4], [0, 1]]), "sum to 1"),
        (Patches(values={"b": [1, 2]}), "both sides of a bite"),
    ],
)
def test_bad_arguments_name_their_cause(feature, message):
    with pytest.raises(ModelError, match=message):
        seir_sei().extend(feature)
