import csv

import numpy as np
import pytest

import dengue_models
from compartmental.cli.main import main

USUAL = ["fit", "sir", "cases.csv", "--set", "S=99990", "--flow", "infection", "--starts", "2"]
READING = ["--where", "place=North", "--year", "2024"]


@pytest.fixture(autouse=True)
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = dengue_models.load("sir").with_values(S=99_990, beta=0.25)
    counts = 0.5 * model.simulate(7.0 * np.arange(21)).incidence("infection")
    rows = [f"{week};North;{n}\n{week};South;1\n" for week, n in enumerate(counts, 1)]
    rows[3] = "4;North;\n"
    (tmp_path / "cases.csv").write_text("semana;place;casos\n" + "".join(rows))
    return counts


def test_it_prints_the_estimates_and_writes_the_table_and_the_picture(counts, tmp_path, capsys):
    files = ["-o", "fit.csv", "--plot", "fit.png"]
    assert main([*USUAL, *READING, *files, "--estimate", "beta=0.1:1,reporting"]) == 0
    rows = {
        line.split()[0]: line.split()[1] for line in capsys.readouterr().out.split("\n") if line
    }
    assert (rows["beta"], rows["reporting"], rows["R0"]) == ("0.25", "0.5", "2.5")
    table = list(csv.DictReader((tmp_path / "fit.csv").read_text().splitlines()))
    assert (table[0]["start"], table[3]["count"]) == ("2023-12-31", "")
    assert [float(row["expected"]) for row in table] == pytest.approx(counts, rel=1e-4)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([], "Give it with --year."),
        (["--year", "2024"], '--where "place=North", or say --add-up'),
        (["--where", "North"], "column=value"),
        ([*READING, "--estimate", "gamma=1"], "name=low:high"),
        ([*READING, "--plot", "fit.bmp"], ".png"),
        ([*READING, "-o", "cases.csv"], "would replace the counts"),
    ],
)
def test_mistakes_are_told_in_the_commands_own_terms(more, message, capsys):
    assert main([*USUAL, "--estimate", "beta", *more]) == 2
    assert message in capsys.readouterr().err
