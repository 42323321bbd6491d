import pytest

from compartmental import Flow, Inflow, ModelError, from_equations
from dengue_models import load
from tests.support.typed import SIR, TYPED, same_equations


def routes(model):
    inside = model.compartments
    return {tuple(end if end in inside else None for end in edge) for edge in model.graph.edges()}


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("name", TYPED)
def test_a_papers_equations_give_the_catalogues_model(name, grouped):
    known, (equations, totals) = load(name), TYPED[name]
    populations = {n: [c.name for c in p.compartments] for n, p in known.populations.items()}
    model = from_equations(
        equations,
        values={key: p.value for key, p in known.parameters.items()},
        initial=known.initial_state,
        infected=[key for key, c in known.compartments.items() if c.infected],
        populations=populations if grouped else None,
        formulas=totals,
    )
    assert same_equations(model.symbolic.equations(), known.symbolic.equations())
    assert routes(model) == routes(known)
    if name == "nyerere2017":  # the paper counts infected eggs in V
        model = model.replace(
            "outside → i_e", Inflow("i_e", total="theta * pi * i_v", new_infection=False)
        )
    if not name.endswith(("counts", "varying")):
        assert model.next_generation().r0 == pytest.approx(known.next_generation().r0, rel=1e-10)


def test_nested_splits_and_a_force_written_two_ways():
    model = from_equations(
        """
        dS/dt = -force * S
        dE/dt = beta * S * (I + A) / N - a * E
        dA/dt = k * (1 - r) * a * E - g * A
        dH/dt = r * a * E
        I' = (1 - k) * (1 - r) * a * E - g * I
        R' = g * (I + A)
        """,
        values={"beta": 0.3, "a": 0.2, "k": 0.4, "r": 0.5, "g": 0.1},
        initial={"S": 99, "I": 1},
        infected=["E", "A", "I"],
        formulas={"force": "beta * (I + A) / N", "N": "S + E + A + H + I + R"},
    )
    assert all(isinstance(flow, Flow) and flow.total is None for flow in model.flows)
    assert routes(model) == {tuple(pair) for pair in ["SE", "EA", "EH", "EI", "AR", "IR"]}
    assert model.r0() == pytest.approx(1.5)
    assert model.parameters["k"].bounds == (0, 1)


def test_what_has_no_partner_is_shown():
    model = from_equations({"A": "c - m * A"}, values={"c": 1, "m": 0.1}, initial={})
    assert model.description.splitlines()[1:] == ["  A loses m * A", "  A gains c"]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"values": {"betta": 1, "gamma": 1}}, '"S" uses "beta".*Did you mean "betta"'),
        ({"initial": {"X": 1}}, '"X" is in initial'),
        ({"infected": ["i"]}, 'Did you mean "I"'),
        ({"populations": {"people": ["S", "I"]}}, '"R" is in no population'),
        ({"equations": "S = 1"}, "no derivative"),
        ({"equations": "S' = 1\ndS/dt = 2"}, "two equations"),
        ({"equations": SIR | {"R": "gamma I"}}, 'equation of "R"'),
        ({"equations": SIR | {"R": "*".join(f"(beta + {n} * S)" for n in range(1, 30))}}, "terms"),
        ({"formulas": {"N": "N + 1"}}, "defined by itself"),
    ],
)
def test_bad_input(changed, message):
    given = {
        "equations": SIR,
        "values": {"beta": 1, "gamma": 1},
        "initial": {"S": 1},
        "formulas": {"N": "S + I + R"},
    }
    with pytest.raises(ModelError, match=message):
        from_equations(**given | changed)
