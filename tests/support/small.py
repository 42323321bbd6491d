"""Small models whose answers are known in closed form."""

from compartmental import Compartment, Flow, Inflow, Model, Outflow, Parameter, Population


def quick(initial, flows, infected=(), formulas=(), constant=False, **values):
    """A model of one population of size N, from names and strings."""
    members = [Compartment(name, size, infected=name in infected) for name, size in initial.items()]
    return Model(
        "quick",
        [Population("people", members, size_name="N", constant=constant)],
        flows,
        parameters=[Parameter(name, value) for name, value in values.items()],
        formulas=formulas,
    )


def sir(*more, force="beta * I / N", start=(990, 10, 0), infected=("I",), extra=None, **values):
    flows = [
        Flow("S", "I", per_capita=force, name="infection"),
        Flow("I", "R", per_capita="gamma", name="recovery"),
        *more,
    ]
    initial = dict(zip("SIR", start, strict=True)) | (extra or {})
    return quick(initial, flows, infected, **{"beta": 0.3, "gamma": 0.1} | values)


def vital(rate="mu"):
    return Inflow("S", total=f"{rate} * N", name="birth"), Outflow(
        "people", per_capita=rate, name="death"
    )


def host_vector(incubation=True):
    """Bites 0.5, both chances 0.4, two vectors a host, recovery 0.2, other vector rates 0.1."""
    b, beta = Parameter("b", 0.5), Parameter("beta", 0.4, bounds=(0, 1))
    gamma, mu = Parameter("gamma", 0.2), Parameter("mu", 0.1)
    S, I, R = Compartment("S", 990), Compartment("I", 10, infected=True), Compartment("R")
    U, E, W = (
        Compartment("U", 2000),
        Compartment("E", infected=True),
        Compartment("W", infected=True),
    )
    hosts = Population("hosts", [S, I, R], size_name="N", constant=True)
    vectors = Population("vectors", [U, E, W] if incubation else [U, W], size_name="M")
    flows = [
        Flow(S, I, per_capita=b * beta * W / hosts.size, name="host infection"),
        Flow(I, R, per_capita=gamma, name="recovery"),
        Inflow(U, total=mu * vectors.size, name="emergence"),
        Flow(
            U, E if incubation else W, per_capita=b * beta * I / hosts.size, name="vector infection"
        ),
        Outflow(vectors, per_capita=mu, name="vector death"),
    ]
    flows += [Flow(E, W, per_capita=Parameter("nu", 0.1), name="incubation")] * incubation
    return Model("host-vector", [hosts, vectors], flows)


def coupled(matrix):
    """Closed SIS patches, each of size 1 with recovery rate 1, so that K is the matrix."""
    count = range(len(matrix))
    populations = [
        Population(f"p{i}", [Compartment(f"S{i}", 1), Compartment(f"I{i}", infected=True)])
        for i in count
    ]
    values, flows = [], []
    for i in count:
        values += [Parameter(f"k{i}_{j}", matrix[i][j]) for j in count if matrix[i][j]]
        force = " + ".join(f"k{i}_{j} * I{j}" for j in count if matrix[i][j])
        flows += [Flow(f"S{i}", f"I{i}", per_capita=force), Flow(f"I{i}", f"S{i}", per_capita=1)]
    return Model("coupled", populations, flows, parameters=values)


def saturated_treatment():
    """SIS with a backward bifurcation: R0 = 0.75, and yet two endemic states."""
    flows = [
        Flow("S", "I", per_capita="beta * I / N"),
        Flow("I", "S", per_capita="gamma"),
        Flow("I", "S", total="c * I / (1 + I / 50)", name="treatment"),
    ]
    return quick({"S": 990, "I": 10}, flows, ["I"], beta=0.3, gamma=0.1, c=0.3)


def same_runs(one, other, names):
    first, second = one.simulate(200), other.simulate(200)
    return all(abs(first[n] - second[n]).max() <= 3e-6 * second[n].max() for n in names)
