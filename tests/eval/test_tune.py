import functools
import json
from pathlib import Path

import pytest

from cellfree_gym.baselines.paper.settings import tuned_settings
from cellfree_gym.eval import tune
from cellfree_gym.network import Traffic


def test_tuning_picks_the_best_on_validation_seeds(cli, monkeypatch, tiny):
    monkeypatch.setattr(tune, "Scenario", tiny)
    assert cli("tune", "--methods", "alg1-no-init", "--networks", 2, "--workers", 1, "--out", "out")[0] == 0
    found = json.loads(Path("out/tuned.json").read_text())
    scores, best = found["scores"]["alg1-no-init"], found["best"]["alg1-no-init"]
    assert scores[f"alg1[penalty_step={best['penalty_step']},threshold=0]"] > 0.9 * max(scores.values())
    assert '"seed": 1000000000001' in Path("out/alg1-no-init/rows.jsonl").read_text()
    assert tuned_settings().keys() == tune.PAPER_GRIDS.keys()


def test_scores_of_an_earlier_release_are_not_joined_with_new_ones(cli, monkeypatch, tiny):
    monkeypatch.setattr(tune, "Scenario", tiny)
    flags = ("--networks", 1, "--workers", 1, "--out", "out")
    assert cli("tune", "--methods", "alg1-no-init", *flags)[0] == 0
    head = json.loads((path := Path("out/alg1-no-init/settings.json")).read_text("utf-8"))
    del head["settings"]["reference"], head["settings"]["beams"]
    path.write_text(json.dumps(head))
    status, printed = cli("tune", "--methods", "sumrate-no-init,alg1-no-init", *flags)
    assert status == 2
    assert "New rows would not compare" in printed


@pytest.mark.slow
def test_tuning_a_scheduler_picks_the_least_delay_at_each_load(cli, monkeypatch):
    monkeypatch.setattr(tune, "Traffic", functools.partial(Traffic, episode_slots=5))
    flags = ("--task", "traffic", "--methods", "fixed", "--episodes", 1, "--workers", 1)
    assert cli("tune", *flags, "--out", "out")[0] == 0
    cases = json.loads(Path("out/tuned_traffic_v1.json").read_text())["cases"]
    assert [(case["load"], case["uplink_share"]) for case in cases] == list(tune.V1_CASES)
    for case in cases:
        delays, best = case["scores"]["fixed"], case["best"]["fixed"]["uplink_fraction"]
        assert delays[f"fixed[uplink_fraction={best}]"] == min(delays.values())


def test_each_radio_is_tuned_in_a_folder_of_its_own(cli, monkeypatch):
    monkeypatch.setattr(tune, "tune", lambda *_: {"best": {}})
    ideal, real = (
        cli("tune", "--task", "traffic", *flags)[1].split()[-1] for flags in ((), ("--radio", "nr"))
    )
    assert real == f"{ideal}-nr"
