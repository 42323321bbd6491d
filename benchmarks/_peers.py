"""`seir_sei` written by hand for each peer, alone and in patches."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from compartmental import Model
from dengue_models import seir_sei

TIMES = np.arange(366.0)
VALUES = {name: parameter.value for name, parameter in seir_sei().parameters.items()}


def changes(y: Sequence[Any], p: dict[str, Any], bitten_by: Any = None, biting: Any = None) -> list:
    """The seven rates of change, in any arithmetic. Patches give their own mixed pressures."""
    S, E, I, R, U, L, W = y
    N = S + E + I + R
    people = p["b"] * p["beta_h"] * (W / N if bitten_by is None else bitten_by) * S
    mosquitoes = p["b"] * p["beta_v"] * (I / N if biting is None else biting) * U
    return [
        p["mu_h"] * (N - S) - people + p["omega"] * R,
        people - (p["nu_h"] + p["mu_h"]) * E,
        p["nu_h"] * E - (p["gamma"] + p["mu_h"]) * I,
        p["gamma"] * I - (p["omega"] + p["mu_h"]) * R,
        p["Lambda_v"] - mosquitoes - p["mu_v"] * U,
        mosquitoes - (p["nu_v"] + p["mu_v"]) * L,
        p["nu_v"] * L - p["mu_v"] * W,
    ]


def start_of(model: Model) -> np.ndarray:
    """The initial state."""
    return np.array(list(model.initial_state.values()))


def mixing(count: int, dense: bool) -> np.ndarray:
    """Nine tenths of contacts at home, and the rest with two neighbours or with everybody."""
    home = np.eye(count)
    ring = np.roll(home, 1, axis=1) + np.roll(home, -1, axis=1)
    away = np.random.default_rng(0).random((count, count)) if dense else ring
    return 0.9 * home + 0.1 * away / away.sum(axis=1, keepdims=True)


def patches(matrix: np.ndarray) -> Model:
    """Patches as large as `seir_sei` each, with the first cases in every tenth."""
    count = len(matrix)
    whole = seir_sei().with_values(
        S_h=1e5 * count, I_h=0, S_v=2e5 * count, Lambda_v=VALUES["Lambda_v"] * count
    )
    shares = {f"p{i}": 1 / count for i in range(count)}
    cases = {f"I_h[p{i}]": 10 for i in range(0, count, 10)}
    return whole.stratify("patch", shares, mixing=matrix).with_values(cases)


def patches_by_hand(matrix: np.ndarray) -> Callable[[float, np.ndarray], np.ndarray]:
    """Their rates of change with numpy."""

    def rates(_t: float, state: np.ndarray) -> np.ndarray:
        y = state.reshape(7, -1)
        N = y[:4].sum(axis=0)
        return np.ravel(changes(y, VALUES, matrix @ (y[6] / N), matrix @ (y[2] / N)))

    return rates


def heyoka_system(swept: Sequence[str] = (), matrix: np.ndarray | None = None) -> list:
    """The equations for heyoka. Only the swept parameters are not compiled in as numbers."""
    import heyoka

    p = VALUES | {name: heyoka.par[k] for k, name in enumerate(swept)}
    count = 1 if matrix is None else len(matrix)
    y = [[heyoka.expression(f"y{k}_{i}") for k in range(7)] for i in range(count)]
    if matrix is None:
        return list(zip(y[0], changes(y[0], p), strict=True))
    shares = [[own[k] / (own[0] + own[1] + own[2] + own[3]) for own in y] for k in (6, 2)]
    rates = [
        changes(own, p, *(heyoka.sum([w * s[j] for j, w in enumerate(row) if w]) for s in shares))
        for own, row in zip(y, matrix.tolist(), strict=True)
    ]
    return [(y[i][k], rates[i][k]) for k in range(7) for i in range(count)]


def reactions(p: dict[str, float]) -> list[tuple[str, str, str]]:
    """Each flow as (source, target, rate), with "" for the outside."""
    N = "(S + E + I + R)"
    flows = [
        ("", "S", "{mu_h} * " + N),
        ("S", "E", "{b} * {beta_h} * W * S / " + N),
        ("E", "I", "{nu_h} * E"),
        ("I", "R", "{gamma} * I"),
        ("R", "S", "{omega} * R"),
        ("", "U", "{Lambda_v}"),
        ("U", "L", "{b} * {beta_v} * I * U / " + N),
        ("L", "W", "{nu_v} * L"),
        *((name, "", "{mu_h} * " + name) for name in "SEIR"),
        *((name, "", "{mu_v} * " + name) for name in "ULW"),
    ]
    return [(source, target, rate.format(**p)) for source, target, rate in flows]


def roadrunner_model() -> Any:
    """The model in libroadrunner, through SBML."""
    import libsbml
    import roadrunner

    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    place = model.createCompartment()
    place.setId("place"), place.setSize(1), place.setConstant(True)
    for name, size in zip("SEIRULW", start_of(seir_sei()).tolist(), strict=True):
        species = model.createSpecies()
        species.initDefaults()
        species.setId(name), species.setCompartment("place"), species.setInitialAmount(size)
        species.setHasOnlySubstanceUnits(True)
    for name, value in VALUES.items():
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(True)
    for index, (source, target, rate) in enumerate(reactions({name: name for name in VALUES})):
        reaction = model.createReaction()
        reaction.setId(f"flow{index}"), reaction.setReversible(False)
        for name, add in ((source, reaction.addReactant), (target, reaction.addProduct)):
            if name:
                add(model.getSpecies(name), 1)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(rate))
    return roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
