import re
from pathlib import Path

from cellfree_gym.eval.paper import complexity, experiments


def test_every_figure_is_written(cli, monkeypatch, tiny):
    monkeypatch.setattr(experiments, "Scenario", tiny)
    monkeypatch.setattr("cellfree_gym.eval.paper.figures.Scenario", tiny)
    monkeypatch.setattr("cellfree_gym.eval.paper.claims.Scenario", tiny)
    monkeypatch.setattr("cellfree_gym.eval.paper.open_question.Scenario", tiny)
    monkeypatch.setattr(complexity, "_SWEEPS", {"num_aps": (2, 4), "num_ues": (1, 2)})
    assert cli("figures", "--networks", 1, "--workers", 1, "--out", "all")[0] == 0
    assert {f"figure{number}.{kind}" for number in range(2, 9) for kind in ("png", "pdf")} < {
        path.name for path in Path("all").iterdir()
    }
    for path in Path("all").glob("*.pdf"):  # as IEEE asks
        content = path.read_bytes()
        assert b"/Type3" not in content
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) <= 7.16 * 72
    assert "Algorithm 2 at N = 1 over Algorithm 1" in Path("all/claims.md").read_text("utf-8")
