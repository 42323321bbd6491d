import pickle

import networkx as nx
import pytest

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
)
from dengue_models import seir_sei
from tests.support.small import host_vector, quick, sir, vital

A, B = Compartment("A", 100), Compartment("B")
BOTH = Population("both", [A, B])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: sir(force="betta * I"),
            r'"infection" \(S → I\) uses "betta".*Did you mean "beta"',
        ),
        (lambda: sir().with_values(betta=1), 'Did you mean "beta"'),
        (lambda: sir().with_values(beta=-1), '"beta" is -1, outside'),
        (lambda: sir().with_values(beta=float("nan")), '"beta" is NaN'),
        (lambda: sir().with_values(S=-1), '"S" is -1'),
        (lambda: sir().with_values(N=5), '"N" is worked out'),
        (lambda: sir(S=1), '"S" names both a compartment and a parameter'),
        (lambda: sir(Flow("R", "X", total=1)), '"X", which is no compartment'),
        (lambda: sir(Flow("R", "S", total=1, new_infection=True)), '"S" is not infected'),
        (
            lambda: Model("m", [Population("p", [A])], [Flow(A, B, total=1)]),
            '"B", which is in no population',
        ),
        (
            lambda: Model("m", [BOTH, Population("q", [B])], []),
            '"B" is declared twice.*"both".*"q"',
        ),
        (lambda: Model("m", [BOTH, BOTH], []), 'two populations are named "both"'),
        (lambda: Model("m", BOTH, []), "must be a list"),
        (lambda: Model("m", [BOTH], [], horizon=0), "horizon"),
        (lambda: Model("m", [BOTH], [], assumptions=["A <= c"]), 'uses "c"'),
        (lambda: host_vector().add(Flow("S", "W", total=1)), "another species"),
        (lambda: host_vector().add(Compartment("V")), '"V" would be in no population'),
        (
            lambda: sir().add(Outflow("S", total=Parameter("beta", 9))),
            'two different parameters are named "beta"',
        ),
        (
            lambda: quick({"A": 1}, [], formulas=[Formula("f", "g"), Formula("g", "f")]),
            "defined by itself",
        ),
        (lambda: quick({"A": "n - 5"}, [], n=10).with_values(n=1), '"A", n - 5, is -4 at n = 1'),
        (lambda: quick({"A": "N - 5"}, []), "defined by itself"),
        (lambda: quick({"A": "t"}, []), "cannot depend on time"),
        (lambda: sir().remove("gamma"), 'cannot remove "gamma": flow "recovery"'),
        (lambda: host_vector().remove("vectors"), 'cannot remove "W": flow "host infection"'),
        (lambda: sir().remove("recover"), 'Did you mean "recovery"'),
        (lambda: sir().replace("beta", Parameter("b", 1)), "same name"),
        (lambda: sir().replace("beta", Outflow("S", total=1)), '"beta" is a parameter'),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(build, message):
    with pytest.raises(ModelError, match=message):
        build()


def test_the_graph_is_frozen_and_has_an_edge_for_each_flow():
    graph = sir(Flow("I", "R", per_capita=0.05, name="treatment"), *vital(0.01)).graph
    assert isinstance(graph, nx.MultiDiGraph)
    assert [edge["name"] for edge in graph["I"]["R"].values()] == ["recovery", "treatment"]
    assert graph.number_of_edges() == 3 + 1 + 3
    assert graph.nodes["I"] == {"population": "people", "infected": True}
    with pytest.raises(nx.NetworkXError):
        graph.add_edge("S", "R")


def test_an_initial_size_follows_its_parameters():
    model = quick({"S": "n - I0", "I": "I0", "V": "2 * S"}, [], n=1000, I0=1).with_values(I0=10)
    assert model.initial_state == {"S": 990, "I": 10, "V": 1980}
    assert model.with_values(I=Parameter("seed", 3)).with_values(seed=4).initial_state["I"] == 4


def test_fractions_that_sum_to_one_leave_zero():
    assert quick({"A": "1 - a - b"}, [], a=0.9, b=0.1).initial_state["A"] == 0


def test_a_compartment_added_later_is_counted_and_dies():
    model = sir(*vital(0.01)).add(Compartment("V", 1000))
    assert model.rhs()(0, [1000, 0, 0, 1000]) == pytest.approx([20 - 10, 0, 0, -10])


def test_a_total_outflow_of_a_population_is_shared_by_size():
    model = Model("m", [BOTH], [Outflow(BOTH, total=8)])
    assert model.rhs()(0, [30, 10]) == pytest.approx([-6, -2])


def test_a_declared_block_means_the_models_own_at_its_current_value():
    k = Parameter("k", 0.1)
    model = Model("m", [BOTH], [Flow(A, B, per_capita=k)]).with_values({k: 0.2}, A=7)
    model = model.add(Compartment("C", 3)).add(Inflow(A, total=k * BOTH.size))
    assert model.rhs()(0, [7, 0, 3]) == pytest.approx([2 - 1.4, 1.4, 0])


def test_edits_leave_the_original_and_undo_each_other():
    model = sir()
    waning = model.add(Flow("R", "S", per_capita=Parameter("omega", 0.1), name="waning"))
    assert model == sir() != waning
    assert waning.remove("waning") == model
    assert list(model.remove("R").compartments) == ["S", "I"]
    assert [flow.name for flow in model.remove("R").flows] == ["infection"]
    with pytest.raises(AttributeError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.parameters["beta"] = 1


def test_replace():
    model = sir()
    faster = model.replace("recovery", Flow("I", "R", per_capita="2 * gamma"))
    assert [flow.name for flow in faster.flows] == ["infection", "recovery"]
    assert faster.r0() == pytest.approx(1.5)
    assert model.replace("gamma", Formula("gamma", 1 / Parameter("D", 4))).r0() == pytest.approx(
        1.2
    )
    assert model.replace("S", Compartment("S", 5)).initial_state["S"] == 5


def test_a_keyword_finds_a_name_that_python_normalises():
    micro_sign = "\N{MICRO SIGN}"
    model = quick({"A": 1}, [Outflow("A", per_capita=Parameter(micro_sign, 1))])
    assert model.with_values(μ=2).parameters[micro_sign].value == 2


def test_a_model_is_rebuilt_from_its_own_blocks_in_any_order():
    model = seir_sei().with_values(b=0.7, I_h=3)
    given = {"description": model.description}
    assert Model(model.name, model.populations.values(), model.flows, **given) == model
    turned = Model("other", list(model.populations.values())[::-1], model.flows[::-1])
    assert turned.r0() == pytest.approx(model.r0(), rel=1e-12)
    assert turned.simulate()["I_h"] == pytest.approx(model.simulate()["I_h"], rel=1e-6)


def test_models_and_results_survive_pickling():
    model = seir_sei()
    for thing in (
        model,
        model.simulate(5),
        model.next_generation(),
        model.disease_free_equilibrium(),
    ):
        assert pickle.loads(pickle.dumps(thing)) == thing
    assert hash(pickle.loads(pickle.dumps(model))) == hash(model)


def test_printing_shows_the_parts_and_keeps_text_as_text():
    model = sir().add(Parameter("c", 2, "<script>x</script>"))
    assert "infection  S → I  per capita  beta * I / N" in str(model)
    assert "<script>" not in model._repr_html_()
    assert "&lt;script&gt;" in model._repr_html_()
    assert "dR/dt = gamma * I" in str(model.symbolic)
    assert r"\frac{dR}{dt} &= \gamma\,I" in model.symbolic.latex()
    assert "R0 = 3," in str(model.next_generation())
    assert "time of peak" in str(model.simulate(10))
