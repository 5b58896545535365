import json
from pathlib import Path

from cellfree_gym.eval.performance import deciding, first_reward, speed


def test_speed_reports_accuracy(cli, monkeypatch, tiny):
    monkeypatch.setattr(speed, "Scenario", tiny)
    assert (
        cli(
            "speed",
            "--parts",
            "engines,lbfgs,environments,vector,joint,search",
            "--networks",
            1,
            "--out",
            "out",
        )[0]
        == 0
    )
    assert json.loads(Path("out/lbfgs/rows.jsonl").read_text())["reached"]
    for part in ("engines", "joint"):
        assert 0 < json.loads(Path(f"out/{part}/rows.jsonl").read_text())["inner_error"] < 1e-4


def test_speed_times_each_way_of_deciding(cli, monkeypatch, tiny):
    monkeypatch.setattr(deciding, "Scenario", tiny)
    status, printed = cli("speed", "--parts", "deciding", "--networks", 1, "--out", "out")
    assert status == 0
    assert "the refining agent, 16 evaluations" in printed


def test_speed_gives_the_first_reward_an_empty_cache_and_then_the_same(cli, monkeypatch):
    program = "import os; cache = os.environ['NUMBA_CACHE_DIR']; print(len(os.listdir(cache)), file=open('seen', 'a'))"
    monkeypatch.setattr(first_reward, "_PROGRAM", program + "; open(cache + '/kernel', 'w')")
    assert "with an empty cache" in cli("speed", "--parts", "first", "--out", "out")[1]
    assert Path("seen").read_text().split() == ["0", "1"]
