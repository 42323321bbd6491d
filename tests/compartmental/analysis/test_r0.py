import math
import threading

import numpy as np
import pytest
import sympy

from compartmental import (
    AnalysisError,
    Compartment,
    Flow,
    Formula,
    Inflow,
    ModelError,
    ModelWarning,
    Outflow,
)
from compartmental.analysis.symbolic.deadline import within_time
from tests.support.chitnis import chitnis
from tests.support.small import coupled, host_vector, quick, saturated_treatment, sir, vital
from tests.support.typed import formula, same, value

RELAPSE = (*vital(0.01), Flow("R", "I", per_capita=0.05, name="relapse"))
RING = np.diag([1, 1.5, 2, 2.5, 3]) + 0.1 * (np.roll(np.eye(5), 1, 0) + np.roll(np.eye(5), -1, 0))


def vertical(in_f):
    births = Inflow("S", total="0.02 * (N - 0.5 * I)"), Outflow("people", per_capita=0.02)
    return sir(*births, Inflow("I", total="0.02 * 0.5 * I", new_infection=in_f))


def two_strains(*more):
    flows = list(more)
    for own, other in ("12", "21"):
        force = f"beta{own} * (I{own} + J{own}) / N"
        flows += [
            Flow("S", f"I{own}", per_capita=force),
            Flow(f"I{own}", f"R{own}", per_capita=0.1),
            Flow(f"R{other}", f"J{own}", per_capita=f"2 * {force}"),
            Flow(f"J{own}", "R", per_capita=0.1),
        ]
    start = {"S": 100, "I1": 5, "I2": 5, "R1": 400, "R2": 300, "J1": 1, "J2": 1, "R": 188}
    return quick(start, flows, ["I1", "I2", "J1", "J2"], beta1=0.2, beta2=0.25)


LEAKY = Flow("V", "I", per_capita="0.2 * beta * I / N")
WANING = Flow("R", "S", per_capita=0.01)
KNOWN = {
    "inline": (lambda: sir(), 3),
    "formula": (lambda: sir(force="f", formulas=[Formula("f", "beta * I / N")]), 3),
    "vaccination": (
        lambda: sir(*vital(0.01), Flow("S", "V", per_capita=0.01), extra={"V": 0}),
        15 / 11,
    ),
    "relapse": (lambda: sir(*RELAPSE, infected="IR", beta=0.08), 3),
    "cycle": (lambda: coupled([[0, 2, 0], [0, 0, 2], [2, 0, 0]]), 2),
    "two patches": (lambda: coupled([[1, 2], [3, 2]]), 4),
    "host and vector": (host_vector, math.sqrt(2)),
    "treatment": (saturated_treatment, 0.75),
    "mass action": (lambda: sir(force="beta * I", beta=3e-4, start=(690, 10, 300)), 3),
    "vertical in F": (lambda: vertical(True), 0.31 / 0.12),
    "vertical in V": (lambda: vertical(False), 0.3 / 0.11),
    "strains": (two_strains, 2.5),
    "strains that wane": (lambda: two_strains(WANING), 2.5),
    "reinfection": (
        lambda: sir(Flow("R", "I", per_capita="0.5 * beta * I / N"), start=(690, 10, 300)),
        3,
    ),
    "vaccinated at the start": (
        lambda: sir(LEAKY, start=(490, 10, 0), extra={"V": 500}),
        3 * (0.49 + 0.2 * 0.5 + 0.01 * (0.49 + 0.1) / 0.99),
    ),
    "the same with waning": (lambda: sir(LEAKY, WANING, start=(500, 0, 0), extra={"V": 500}), 1.8),
    "immune at the start": (lambda: sir(extra={"V": 1000}), 1.5),
    "all vaccinated in the end": (
        lambda: sir(LEAKY, Flow("S", "V", per_capita=0.01), extra={"V": 0}),
        0.6,
    ),
    "two vaccines": (
        lambda: sir(
            LEAKY,
            Flow("S", "V", per_capita=0.01),
            Flow("S", "W", per_capita=0.03),
            extra={"V": 0, "W": 0},
        ),
        0.15,
    ),
    "births equal deaths by value": (
        lambda: sir(
            Inflow("S", total="b * N"),
            Outflow("people", per_capita="mu"),
            force="beta * I",
            beta=3e-4,
            b=0.05,
            mu=0.05,
        ),
        2,
    ),
    "logistic": (
        lambda: sir(
            Inflow("S", total="0.1 * N * (1 - N / K)"),
            Outflow("people", per_capita=0.05),
            force="beta * I",
            beta=3e-4,
            K=4000,
        ),
        4,
    ),
    "maternal immunity": (
        lambda: sir(
            Inflow("S", total="0.05 * (S + I + M)"),
            Inflow("M", total="0.05 * R"),
            Flow("M", "S", per_capita=0.1),
            Outflow("people", per_capita=0.05),
            extra={"M": 0},
        ),
        2,
    ),
    "a counter": (
        lambda: sir(
            Inflow("C", total="beta * S * I / 1000"), force="beta * I / 1000", extra={"C": 0}
        ),
        3,
    ),
    "infected by subtraction": (lambda: sir(force="beta * (N - S - R) / N"), 3),
    "escape probability": (lambda: sir(force="1 - exp(-beta * I / N)"), 3),
    "a power of one": (lambda: sir(force="beta * I^p / N", p=1), 3),
    "a cap": (lambda: sir(Flow("I", "R", total="min(0.2 * I, 5)")), 1),
    "a tie at zero": (lambda: sir(force="beta * max(0, I) / N"), 3),
    "no transmission": (lambda: sir(beta=0), 0),
}


@pytest.mark.parametrize("case", KNOWN)
def test_r0_as_a_number_and_as_a_formula(case):
    build, expected = KNOWN[case]
    model = build()
    assert type(model.r0()) is float
    assert model.r0() == pytest.approx(expected, rel=1e-10)
    assert value(model.symbolic.r0(), model) == pytest.approx(expected, rel=1e-10)
    assert model.disease_free_equilibrium().stable == (expected <= 1)


@pytest.mark.parametrize(("high", "expected"), [(False, 1.126664), (True, 4.440223)])
def test_chitnis(high, expected):
    model = chitnis(high)
    assert model.r0() == pytest.approx(expected, abs=5e-7)
    assert value(model.symbolic.r0(), model) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("force", ["beta * I / N + eps", "beta * (I + 50 * eps) / N"])
def test_an_import_is_left_out_with_a_warning(force):
    model = sir(force=force, eps=0.01)
    with pytest.warns(ModelWarning, match=r'"infection".*imports'):
        assert model.r0() == pytest.approx(3, rel=1e-12)
    with pytest.warns(ModelWarning, match="imports"):
        assert model.symbolic.r0() == formula("beta / gamma")
    with pytest.raises(AnalysisError, match=r'"infection".*imports'):
        model.disease_free_equilibrium()
    assert model.with_values(eps=0).disease_free_equilibrium()["S"] == 1000


def test_a_ring_has_a_number_but_no_formula():
    model = coupled(RING.tolist())
    assert model.r0() == pytest.approx(3.024402, abs=5e-7)
    with pytest.raises(AnalysisError, match=r"no closed form.*\.K"):
        model.symbolic.r0()
    assert model.symbolic.next_generation().K.shape == (5, 5)


def test_a_large_ring():
    count = 450
    matrix = 1.5 * np.eye(count) + 0.25 * (
        np.roll(np.eye(count), 1, 0) + np.roll(np.eye(count), -1, 0)
    )
    matrix[0, 0] = 1.6
    assert coupled(matrix.tolist()).r0() == pytest.approx(
        np.linalg.eigvalsh(matrix).max(), rel=1e-11
    )


def test_at_another_state_population_sizes_are_held():
    for model in (sir(), sir(force="beta * I / (S + I + R)")):
        assert model.next_generation({"S": 500, "I": 300, "R": 200}).r0 == pytest.approx(1.5)
    with pytest.raises(ModelError, match='lacks "R"'):
        sir().next_generation({"S": 500, "I": 300})


def test_a_closed_population_keeps_its_total():
    state = sir(start=(690, 10, 300)).disease_free_equilibrium()
    assert dict(state) == {"S": 1000, "I": 0, "R": 0}
    assert state.eigenvalues == pytest.approx([0.2, 0])
    assert sir().symbolic.disease_free_equilibrium() == {"S": sympy.Symbol("N"), "I": 0, "R": 0}
    assert sir(*vital(0.01)).disease_free_equilibrium().eigenvalues == pytest.approx([0.19, -0.01])


@pytest.mark.parametrize(("start", "expected"), [(150, 0), (250, 1000), (5000, 1000)])
def test_the_initial_state_selects_among_several(start, expected):
    allee = Inflow("S", total="0.1 * S * (S / 200 - 1) * (1 - S / 1000)")
    model = sir(allee, force="beta * I", start=(start, 0, 0))
    assert model.disease_free_equilibrium()["S"] == pytest.approx(expected, rel=1e-12, abs=0)


def test_an_absent_competitor_stays_absent():
    crowding = "0.05 + 1e-4 * N"
    flows = (
        Inflow("S", total="0.1 * S"),
        Inflow("W", total="0.2 * W"),
        Outflow("people", per_capita=crowding),
    )
    model = sir(*flows, extra={"W": 0})
    assert dict(model.disease_free_equilibrium()) == pytest.approx(
        {"S": 500, "I": 0, "R": 0, "W": 0}
    )
    invaded = model.with_values(W=1e-3).disease_free_equilibrium()
    assert dict(invaded) == pytest.approx({"S": 0, "I": 0, "R": 0, "W": 1500})


LATENT = [
    Flow("S", "E", per_capita="I / N"),
    Flow("E", "I", per_capita=1, name="onset"),
    Flow("I", "S", per_capita=1),
]
CYCLING = (
    Inflow("S", total="S"),
    Outflow("S", per_capita="P"),
    Inflow("P", total="S * P"),
    Outflow("P", per_capita=1),
)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sir(*RELAPSE, beta=0.08), '"relapse".*"R".*infected=True'),
        (lambda: quick({"S": 9, "E": 0, "I": 1}, LATENT, "I"), '"onset".*"E".*infected=True'),
        (lambda: chitnis(marked=("Eh", "Ih", "Ev", "Iv")), '"Rh".*infected=True'),
        (
            lambda: sir(
                Inflow("W", total="I"),
                Outflow("W", per_capita=1),
                force="W / (5 + W)",
                extra={"W": 0},
            ),
            '"W".*infected=True',
        ),
        (lambda: sir(infected=()), 'nothing is infected in population "people"'),
        (lambda: sir(gamma=0), 'V is singular: nobody ever leaves "I"'),
        (lambda: sir(Flow("R", "I", per_capita=0.07), infected="IR"), 'V is singular.*"I", "R"'),
        (
            lambda: sir(Inflow("I", total="0.2 * I", name="eggs", new_infection=False)),
            'M-matrix: flow "eggs"',
        ),
        (
            lambda: host_vector().add(Outflow("E", total="0.3 * W", name="typo")),
            'M-matrix: flow "typo"',
        ),
        (lambda: sir(force="-beta * I / N"), 'F has a negative entry: flow "infection"'),
        (lambda: sir(force="sqrt(I)"), '"infection".*no finite derivative'),
        (lambda: sir(Outflow("I", total=1, name="cull")), '"cull".*goes on when "I" is empty'),
        (lambda: sir(Inflow("S", total=1)), '"people" grows for ever'),
        (
            lambda: sir(Inflow("S", total="1.00001e-2 * N"), Outflow("people", per_capita=1e-2)),
            '"people" grows for ever',
        ),
        (lambda: sir(Outflow("people", per_capita=0.01)), '"people" is empty or dies out'),
        (lambda: sir(Outflow("S", total=1)), '"people" is driven below zero'),
        (lambda: sir(*CYCLING, start=(2, 0, 0), extra={"P": 1}), '"people" never comes to rest'),
        (lambda: sir(force="beta * t * I / N"), '"infection".*depends on time'),
    ],
)
def test_where_the_method_fails_the_cause_is_named(build, message):
    for r0 in (build().r0, build().symbolic.r0):
        with pytest.raises(AnalysisError, match=message):
            r0()


def test_symbolic_matrices():
    found = host_vector().symbolic.next_generation()
    assert found.compartments == ("I", "E", "W")
    assert found.V.tolist() == [
        [*map(formula, row)]
        for row in (("gamma", "0", "0"), ("0", "mu + nu", "0"), ("0", "-nu", "mu"))
    ]
    assert same(found.K[1, 0], formula("b * beta * M / (N * gamma)"))
    assert sir().add(Compartment("V")).symbolic.jacobian().shape == (4, 4)


def test_symbolic_work_is_stopped_outside_the_main_thread_too():
    ended, errors = threading.Event(), []

    def endless():
        try:
            while True:
                sum(range(100))
        finally:
            ended.set()

    def ask():
        with pytest.raises(AnalysisError, match="gave up") as raised:
            within_time(endless, "too hard", seconds=0.05)
        errors.append(raised.value)

    thread = threading.Thread(target=ask)
    thread.start()
    thread.join()
    assert errors
    assert ended.wait(60)
