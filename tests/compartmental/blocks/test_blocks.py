import dataclasses
import math

import numpy as np
import pytest
import sympy

from compartmental import (
    Compartment,
    Flow,
    Formula,
    Inflow,
    ModelError,
    Outflow,
    Parameter,
    Population,
)
from tests.support.small import quick

A, k = Compartment("A", 10), Parameter("k", 0.5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Parameter("k", math.nan), '"k" is NaN'),
        (lambda: Parameter("k", math.inf), '"k" is inf'),
        (lambda: Parameter("k", "0.3"), '"k" must be a number'),
        (lambda: Parameter("k", -1), r'"k" is -1, outside its bounds \[0, inf\]'),
        (lambda: Parameter("k", 0.5, bounds=(1, 0)), 'bounds of parameter "k"'),
        (lambda: Parameter("k", 0.5, bounds=(0, 1), plausible=(0, 2)), 'plausible.*"k"'),
        (lambda: Parameter("t", 1), '"t" is time'),
        (lambda: Compartment("A", -1), '"A" is -1, which is negative'),
        (lambda: Compartment("A", math.nan), '"A".*NaN'),
        (lambda: Compartment("A", infected="False"), "True or False"),
        (lambda: Compartment(""), "cannot name"),
        (lambda: Population("p", []), '"p" has no compartments'),
        (lambda: Population("p", ["A"]), "must be Compartment blocks"),
        (lambda: Flow(A, "B"), "A → B.*no rate"),
        (lambda: Flow(A, "B", per_capita=1, total=1), "both per_capita= and total="),
        (lambda: Flow(A, A, total=1), "ends where it starts"),
        (lambda: Flow(None, A, total=1), "Use Inflow"),
        (lambda: Inflow(A, total=math.nan, name="birth"), '"birth".*NaN'),
        (lambda: Outflow(A), "no rate"),
        (lambda: max(k, A), "neither true nor false"),
        (lambda: Formula("f", sympy.tan(k)), "tan cannot"),
        (lambda: np.tan(k), "tan cannot"),
        (lambda: np.ones(2) * k, "must be a number"),
        (lambda: math.exp(-k), "not those of math"),
    ],
)
def test_a_bad_block_is_refused_by_name(build, message):
    with pytest.raises(ModelError, match=message):
        build()


@pytest.mark.parametrize(
    ("block", "shown"),
    [
        (k, "Parameter('k', 0.5)"),
        (Compartment("I", infected=True), "Compartment('I', infected=True)"),
        (
            Flow(A, "B", per_capita=k * A, name="move"),
            "Flow('A', 'B', per_capita='k * A', name='move')",
        ),
        (Inflow(A, total=2, name="birth"), "Inflow('A', total=2, name='birth')"),
    ],
)
def test_a_block_prints_as_it_is_declared(block, shown):
    assert repr(block) == shown


def test_numpy_scalars_compare_with_blocks():
    assert (np.float64(1) < k) == (k > 1)
    assert np.float64(0.5) != k


def test_blocks_are_immutable_values():
    assert Parameter("k", 0.5) == k != Parameter("k", 0.6)
    assert len({k * A, k * A, A * A}) == 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        k.value = 1


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (sympy.exp(-k * A) * A, 10 * math.exp(-5)),
        (A / sympy.sqrt(k) - sympy.Min(k, 2), 10 / math.sqrt(0.5) - 0.5),
        (np.float64(3) * k**2, 0.75),
        (np.exp(-k * A) * np.sqrt(A) / np.log(A), math.exp(-5) * math.sqrt(10) / math.log(10)),
        (np.minimum(A, 2) * np.maximum(k, np.int64(0)) + abs(k - 1) + np.abs(-k), 2),
        (np.float64(8) ** k / np.int64(2) + (np.float64(1) - k), math.sqrt(2) + 0.5),
        (np.array([2.0, 3.0]) @ np.array([k, A]), 31),
        (sum([k, A, 1 - k]), 11),
        (k * sympy.pi * sympy.Symbol("A"), 5 * math.pi),
    ],
)
def test_blocks_keep_their_values_through_sympy_and_numpy(rate, expected):
    model = quick({"A": 10}, [Inflow(A, total=rate)])
    assert model.rhs()(0, [10]) == pytest.approx([expected])
    assert model.parameters["k"] == k
