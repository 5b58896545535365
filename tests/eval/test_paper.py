import json
import re
import shutil
from pathlib import Path

import pytest

from cellfree_gym.eval.paper import claims, complexity, experiments, impairments
from cellfree_gym.eval.store import read_rows

FEW = ("--networks", 1, "--workers", 1, "--out", "all")


@pytest.fixture(autouse=True)
def small_networks(monkeypatch, tiny):
    for module in claims, experiments, impairments:
        monkeypatch.setattr(module, "Scenario", tiny)
    monkeypatch.setattr(complexity, "_SWEEPS", {"num_aps": (2, 4), "num_ues": (1, 2)})


def cells(path, title, first):
    """The row that begins with `first`, in the first table after the title."""
    line = re.search(rf"^\| {first} .*", Path(path).read_text("utf-8").partition(title)[2], re.MULTILINE)[0]
    return [cell.strip() for cell in line.split("|")[2:-1]]


def score(run, method, beams, measure):
    (row,) = (row for row in read_rows(f"all/data/{run}") if row["method"] == method)
    return row[beams][measure]


@pytest.mark.slow
def test_every_figure_is_written_and_our_own_verdicts_are_on_the_best_tdd(cli):
    assert cli("figures", *FEW)[0] == 0
    assert {f"figure{number}.{kind}" for number in range(2, 9) for kind in ("png", "pdf")} < {
        path.name for path in Path("all").iterdir()
    }
    for path in Path("all").glob("*.pdf"):  # as IEEE asks
        content = path.read_bytes()
        assert b"/Type3" not in content
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) <= 7.16 * 72
    assert "Algorithm 2 at N = 1 over Algorithm 1" in Path("all/claims.md").read_text("utf-8")
    papers, best = (
        score(f"{name}-q0.5", f"{name}[objective=maxmin,engine=fp-paper]", "own", "maxmin")
        for name in ("tdd", "tdd-best")
    )
    assert best > papers
    assert cells("all/claims.md", "Mean minimum rate", "Min-Rate")[1::2] == [f"{papers:.3f}", f"{best:.3f}"]
    rival = score("fronthaul-4", "tdd-best", "common", "geomean")
    assert cells("all/fronthaul.md", "bits", "4")[1] == f"{rival:.2f}"


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("missing", ["dynamic-q0.5", "no-penalty-q0.5"])
def test_runs_of_an_earlier_release_are_drawn_but_never_beside_new_ones(cli, missing):
    assert cli("figures", 2, *FEW)[0] == 0
    for path in Path("all/data").glob("*/settings.json"):
        head = json.loads(path.read_text("utf-8"))
        del head["settings"]["reference"], head["settings"]["beams"]
        path.write_text(json.dumps(head))
    status, printed = cli("figures", 2, *FEW)
    assert (status, printed.count("has runs of an earlier release")) == (0, 1)
    shutil.rmtree(Path("all/data", missing))
    status, printed = cli("figures", 2, *FEW)
    assert status == 2
    assert "New rows would not compare" in printed
    assert cli("figures", 2, *FEW, "--overwrite")[0] == 0
