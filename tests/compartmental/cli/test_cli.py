import csv
import subprocess
import sys

import pytest

import dengue_models
from compartmental.cli.main import main

SCRIPT = """
from compartmental import *
print("chatter")
A = Compartment("=A", 100)
def build(rate="k"):
    p, k = Population("p", [A]), Parameter("k", 0.1)
    return Model("../mine", [p], [Outflow(A, per_capita=rate)], parameters=[k])
model = build()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SCRIPT)
    (tmp_path / "two.py").write_text(SCRIPT + "other = build('-k')")
    (tmp_path / "typo.py").write_text(SCRIPT + "build('kk')")
    (tmp_path / "crash.py").write_text("1 / 0")
    (tmp_path / "syntax.py").write_text("def")
    return tmp_path


def test_list(capsys):
    assert main(["list"]) == 0
    assert [
        line.split()[0] for line in capsys.readouterr().out.splitlines()
    ] == dengue_models.names()


@pytest.mark.parametrize("spec", ["mine.py", "mine.py:model", "two.py:build"])
def test_simulate_writes_csv_and_nothing_else(spec, capsys):
    assert main(["simulate", spec, "--set", "k=3/10", "--duration", "10"]) == 0
    rows = list(csv.reader(capsys.readouterr().out.splitlines()))
    assert rows[0] == ["time", "'=A"]
    assert [*map(float, rows[-1])] == pytest.approx([10, 4.978707])


def test_report_prints_r0_and_writes_figures(folder, capsys):
    assert main(["report", "donkoh2024"]) == 0
    printed = capsys.readouterr()
    assert "R0 = 1.071214" in printed.out
    assert "imports infection" in printed.out + printed.err
    assert (folder / "reports/donkoh2024/diagram.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "reports/donkoh2024/simulation.png").exists()
    page = (folder / "reports/donkoh2024/report.html").read_text()
    assert page.partition("</header>")[0].count("imports infection") == 1
    assert printed.out.splitlines()[-1].endswith("report.html")


def test_several_reports_end_by_naming_their_index(folder, capsys):
    assert main(["report", "mine.py", "two.py:other", "-o", "all"]) == 0
    assert "index.html" in capsys.readouterr().out.splitlines()[-1]
    assert 'href="mine_2/report.html"' in (folder / "all/index.html").read_text()
    assert "runs backwards" not in (folder / "all/mine/report.html").read_text()
    assert "runs backwards" in (folder / "all/mine_2/report.html").read_text()


def test_a_report_goes_on_past_what_does_not_apply(folder, capsys):
    assert main(["report", "mine.py"]) == 0
    assert "nothing is infected" in capsys.readouterr().out
    assert (folder / "reports/mine/simulation.png").exists()


def test_diagram(folder):
    assert main(["diagram", "sir"]) == main(["diagram", "sir", "-o", "x.pdf"]) == 0
    assert "<svg" in (folder / "sir.svg").read_text()
    assert (folder / "x.pdf").read_bytes().startswith(b"%PDF")


def test_check_has_a_status_fit_for_ci(capsys):
    assert main(["check", "mine.py", "--examples", "5"]) == 0
    assert main(["check", "two.py:other", "--examples", "5"]) == 1
    assert "runs backwards" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report donko2024", 'Did you mean "donkoh2024"'),
        ("simulate absent.py", "no file"),
        ("simulate two.py", "Choose one"),
        ("simulate mine.py:modle", 'Did you mean "model"'),
        ("simulate mine.py:A", "not a Model"),
        ("simulate typo.py", 'typo.py, line 7: flow "=A → outside" uses "kk"'),
        ("simulate crash.py", "line 1: ZeroDivisionError"),
        ("simulate syntax.py", "SyntaxError"),
        ("simulate sir --set betta=1", 'Did you mean "beta"'),
        ("simulate sir --set beta", "name=value"),
        ("simulate sir --set beta=nan", "needs a number"),
        ("simulate sir --set beta=0,3", "--set beta"),
        ("simulate sir --duration -3", "above 0"),
        ("simulate sir -o absent/x.csv", "cannot write"),
        ("diagram sir -o x.jpg", ".svg"),
        ("report sir -o mine.py", "mine.py"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, capsys):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.replace("chatter\n", "").splitlines()
    assert message in line


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "compartmental", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "compartmental.model" in imported
    assert not imported & {"numba", "matplotlib", "pandas", "sympy", "scipy", "hypothesis"}
