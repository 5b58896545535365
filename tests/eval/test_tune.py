import json
from pathlib import Path

from cellfree_gym.baselines.paper.settings import tuned_settings
from cellfree_gym.eval import tune


def test_tuning_picks_the_best_on_validation_seeds(cli, monkeypatch, tiny):
    monkeypatch.setattr(tune, "Scenario", tiny)
    assert cli("tune", "--methods", "alg1-no-init", "--networks", 2, "--workers", 1, "--out", "out")[0] == 0
    found = json.loads(Path("out/tuned.json").read_text())
    scores, best = found["scores"]["alg1-no-init"], found["best"]["alg1-no-init"]
    assert scores[f"alg1[penalty_step={best['penalty_step']},threshold=0]"] > 0.9 * max(scores.values())
    assert '"seed": 1000000000001' in Path("out/alg1-no-init/rows.jsonl").read_text()
    assert tuned_settings().keys() == tune.PAPER_GRIDS.keys()
