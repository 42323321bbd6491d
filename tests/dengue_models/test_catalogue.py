import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import dengue_models
from compartmental import AnalysisError, ModelError, ModelWarning
from dengue_models import load
from tests.support.typed import TYPED, formula, same, same_equations, typed_equations

R0 = {
    "donkoh2024": 1.071214,
    "abdirashid2021": 0.045011,
    "abdirashid2021_proportions": 1.984224,
    "nyerere2017": 16.214529,
    "mohammed2022": 0.004763,
    "ucheiwe2019": 0.047688,
    "ucheiwe2019_printed": 0.096453,
    "ucheiwe2019_migration": 0.047850,
    "seir_sei": 1.807007,
    "sir": 3,
    "sir_vital": 0.3 / 0.11,
    "seir": 0.3 / 0.11 * 0.2 / 0.21,
}
PRINTED_SQUARES = {
    "donkoh2024": "beta_h*beta_v*(1 - phi)*Lambda*Lambda_v"
    "/(alpha_h*alpha_v**2*(alpha_h + rho_h + theta_h))",
    "abdirashid2021": "beta_vh*b_2*pi_1*beta_hv*b_1*pi_2/(N_h**2*mu_v**2*mu_h*(mu_h + gamma_h))",
    "nyerere2017": "b*theta*alpha*epsilon*lambda_vh*lambda_hv"
    "/(mu_v*mu_h*(alpha + mu_h)*(sigma + d + mu_h)*(epsilon + mu_v)*(mu_v - pi*theta))",
    "mohammed2022": "b**2*beta_h*beta_v*phi_h*phi_v*Lambda_h*Lambda_v*(omega + mu_h + psi*upsilon)"
    "/(mu_h*mu_v**2*(phi_h + mu_h)*(phi_v + mu_v)*(mu_h + delta + gamma_h)*(omega + upsilon + "
    "mu_h))",
    "ucheiwe2019": "beta_H*beta_m*Lambda_m*mu_H*(omega_0 + mu_H*(1 - rho))"
    "*(mu_H + kappa*alpha_H + gamma_H + epsilon)"
    "/(mu_m**2*Lambda_H*(alpha_H + mu_H)*(mu_H + gamma_H + epsilon)*(omega_0 + omega + mu_H))",
}
DENGUE = [name for name in TYPED if name not in ("sir", "sir_vital", "seir")]


@pytest.mark.parametrize("name", TYPED)
def test_the_assembled_equations_are_the_papers(name):
    assert same_equations(load(name).symbolic.equations(), typed_equations(name))


@pytest.mark.parametrize("name", TYPED)
def test_a_run_is_within_a_millionth_of_each_peak_of_scipy_on_the_typed_equations(name):
    model, equations = load(name), typed_equations(name)
    values = {sympy.Symbol(key): p.value for key, p in model.parameters.items()}
    sides = [side.xreplace(values) for side in equations.values()]
    f = sympy.lambdify([sympy.Symbol("t"), [*map(sympy.Symbol, equations)]], sides)
    run, start = model.simulate(), [model.initial_state[key] for key in equations]
    exact = solve_ivp(f, (0, model.horizon), start, "LSODA", run.times, rtol=1e-12, atol=1e-20)
    for key, curve in zip(equations, exact.y, strict=True):
        assert abs(run[key] - curve).max() < 1e-6 * curve.max()


@pytest.mark.parametrize("name", DENGUE)
def test_values_and_states_match_the_reference(name, reference):
    model, known = load(name), reference[name]
    assert {k: p.value for k, p in model.parameters.items()} == pytest.approx(
        known["parameters"], rel=1e-9
    )
    assert {k: v for k, v in model.initial_state.items() if v} == pytest.approx(
        known["initial"], rel=1e-9
    )
    run, floor = model.simulate([0, *known["times"]]), 1e-12 * max(known["initial"].values())
    assert list(model.compartments) == list(known["states"])
    for key, sizes in known["states"].items():
        assert run[key][1:] == pytest.approx(sizes, rel=1e-5, abs=floor)


@pytest.mark.parametrize("name", [name for name in DENGUE if name in R0])
def test_the_matrices_match_the_reference(name, reference):
    found, known = load(name).next_generation(), reference[name]
    assert list(found.compartments) == known["infected"]
    assert dict(found.state) == pytest.approx(known["disease_free"], rel=1e-9)
    np.testing.assert_allclose(found.F, known["F"], rtol=1e-9)
    np.testing.assert_allclose(found.V, known["V"], rtol=1e-9)
    np.testing.assert_allclose(
        found.K, known["F"] @ np.linalg.inv(known["V"]), rtol=1e-8, atol=1e-15
    )
    assert found.r0 == pytest.approx(known["r0"], rel=1e-9)


@pytest.mark.parametrize("name", R0)
def test_r0(name):
    assert load(name).next_generation().r0 == pytest.approx(R0[name], abs=5e-7)


@pytest.mark.parametrize("name", PRINTED_SQUARES)
def test_the_formula_for_r0_is_right_and_no_longer_than_the_papers(name):
    found, printed = load(name).symbolic.next_generation().r0, formula(PRINTED_SQUARES[name])
    assert same(found**2, printed)
    assert sympy.count_ops(found) <= sympy.count_ops(sympy.sqrt(printed))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nyerere2017_counts", '"humans" grows for ever'),
        ("mohammed2022_varying", '"humans".* dies out'),
    ],
)
def test_live_totals_leave_no_r0(name, cause):
    with pytest.raises(AnalysisError, match=cause):
        load(name).r0()


@pytest.mark.parametrize(
    ("name", "flow"),
    [("donkoh2024", "infected immigration"), ("ucheiwe2019_migration", "migration")],
)
def test_imports_are_named(name, flow):
    with pytest.warns(ModelWarning, match=flow):
        load(name).r0()
    with pytest.raises(AnalysisError, match=flow):
        load(name).disease_free_equilibrium()


@pytest.mark.parametrize("name", dengue_models.names())
def test_every_parameter_describes_itself(name):
    model = getattr(dengue_models, name)()
    assert model == load(name)
    assert model.name == name
    for p in model.parameters.values():
        assert all([p.description, p.unit, p.source])
        assert p.plausible[0] <= p.value <= p.plausible[1]


def test_an_unknown_entry_offers_the_nearest():
    with pytest.raises(ModelError, match='Did you mean "donkoh2024"'):
        load("Donko2024")
