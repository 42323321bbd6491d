import importlib
from pathlib import Path

import pytest

from dengue_models.__main__ import PAPERS, main
from dengue_models.reproduction.claims import as_markdown, number

pytestmark = pytest.mark.filterwarnings("ignore::compartmental.ModelWarning")

# From the papers' equations, typed separately and solved with sympy and SciPy alone.
KNOWN = {
    "donkoh2024": [
        "0.2258",
        "0.6312",
        "1.2990",
        "| 0.430",
        "| 24 |",
        "23.33",
        "3.371642",
        "2.812645",
    ],
    "abdirashid2021": ["0.0450", "0.4053", "0.3972", "0.1973", "0.6266", "0.3733", "-1.00014"],
    "nyerere2017": ["16.2145", "theta/mu_v", "| 2 | 3 |", "0.1153", "-0.4954", "-1.1195", "0.5042"],
    "mohammed2022": ["0.004763", "0.006561", "| 3 | 2 |", "-phi_h", "-phi_v"],
    "ucheiwe2019": ["0.0038", "69.17", "8.311", "1.076", "0.1039"],
}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_table_has_the_known_values_and_is_the_one_in_the_docs(paper):
    table = as_markdown(importlib.import_module(f"dengue_models.reproduction.{paper}").claims())
    assert [value for value in KNOWN[paper] if value not in table] == []
    assert table in (Path(__file__).parents[2] / "docs" / "papers" / f"{paper}.md").read_text()


def test_a_number_agrees_only_to_its_printed_digits():
    found = [number("", "", printed, 0.3734).agrees for printed in ("0.4", "0.37", "0.36", "0")]
    assert found == [True, True, False, False]


@pytest.mark.parametrize("paper", PAPERS[:4])
def test_every_figure_has_something_drawn(paper):
    figures = dict(importlib.import_module(f"dengue_models.reproduction.{paper}").figures())
    assert all(panel.lines for figure in figures.values() for panel in figure.axes)
    assert len(figures) >= 2


def test_the_command_prints_the_table_and_writes_the_figures(tmp_path, capsys):
    assert main(["ucheiwe2019", "-o", str(tmp_path)]) == 0
    assert "| gone | 69.17 | no |" in capsys.readouterr().out
    assert len(list(tmp_path.glob("ucheiwe2019/*.png"))) == 7
