"""A resumed run goes on with the same settings, files and code."""

import shutil
from pathlib import Path

import pytest

from cellfree_gym.network import Scenario
from cellfree_gym.support.repeats import UncheckedResultsWarning
from cellfree_gym.tasks.curriculum import FIRST
from cellfree_gym.train import run
from cellfree_gym.train.one_step import OneStepCollector
from cellfree_gym.train.resuming import stored_settings

TINY = ("--num-aps", 4, "--num-ues", 2, "--area-side", 100)
BRIEF = ("train", "--timesteps", 1, "--threads", 1)
pytestmark = pytest.mark.usefixtures("brief_runs")


def test_a_random_reward_is_said_to_be_unchecked(cli):
    Path("mine.py").write_text("import random\ndef reward(channels, solution): return random.random()")
    cli(*BRIEF, *TINY, "--reward", "mine:reward")
    with pytest.warns(UncheckedResultsWarning):
        run.train(stored_settings("runs/ppo"), "runs/ppo", resume=True)


@pytest.mark.parametrize("flags", [("--channels", "files"), ("--env-option", "source=files")])
def test_no_file_changes_its_split_within_a_run(cli, monkeypatch, flags):
    play, trained = OneStepCollector.returns, set()

    def watched(self, opened, *actions):
        trained.update(one.core.channels.h_ue_ap[0, 0, 0, 0] for one in opened)
        return play(self, opened, *actions)

    monkeypatch.setattr(OneStepCollector, "returns", watched)
    cli("generate", *TINY, "--out", "files", "--networks", 4, "--seed", 5)
    assert "on 1 unseen network\n" in cli(*BRIEF, *flags)[1]
    cli("generate", *TINY, "--out", "files", "--networks", 2)  # they sort first
    assert cli("train", "--resume", "--timesteps", 600, "--threads", 1)[0] == 0
    assert trained == {
        Scenario(4, 2, area_side=100).sample(seed).h_ue_ap[0, 0, 0, 0] for seed in (0, 1, 7, 8)
    }
    Path("files/network-000005.npz").unlink()
    assert "which this run holds out" in cli("train", "--resume", "--timesteps", 2000)[1]


def test_a_layout_is_stored_and_not_its_files_name(cli):
    Path("aps.csv").write_text("x,y\n5,5\n25,5\n15,15\n")
    office = ("--propagation", "office", "--area-side", 30, "--area-depth", 20, "--num-ues", 2)
    assert cli(*BRIEF, *office, "--ap-positions", "aps.csv")[0] == 0
    Path("aps.csv").unlink()
    assert cli("train", "--resume", "--timesteps", 600, "--threads", 1)[0] == 0


def test_an_earlier_releases_run_keeps_its_curriculum_and_its_engine(root, tmp_path):
    folder = shutil.copytree(root / "agents/shipped/one-step-v1", tmp_path / "old")
    card = folder / "agent.json"
    card.write_text(card.read_text("utf-8").replace('"engine": "fp"', '"engine": "converged"'), "utf-8")
    assert stored_settings(folder).source() is FIRST
    assert stored_settings(folder).engine == "converged-v0"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "again"),
    [("--channels=", ("--resume",)), ("--env-option=source=", ("--seeds", "0", "--workers", 1))],
)
def test_a_run_knows_its_files_by_their_content(cli, flag, again):
    cli("generate", *TINY, "--out", "nets", "--networks", 4)
    first = (*BRIEF, "--out", "out", *(again if len(again) > 1 else ()))
    assert cli(*first, f"{flag}nets")[0] == 0
    command = (*BRIEF, "--out", "out", *again)
    assert cli(*command, f"{flag}./nets/")[0] == 0
    Path("nets").rename("moved")
    for path in list(Path("moved").iterdir()):
        path.rename(path.with_name(f"site-{path.name}"))
    if "--resume" in again:
        assert "the run's files as --channels" in cli(*command)[1]
        assert "names any files where they were then" in cli(*command, f"{flag}moved")[1]
        assert "The files of moved" in cli(*command, f"{flag}moved", "--timesteps", 3000)[1]
    assert cli(*command, f"{flag}moved")[0] == 0
    Scenario(4, 2, area_side=100).sample(9).save("moved/site-network-000003.npz")  # one to train on
    status, printed = cli(*command, f"{flag}moved")
    assert status == 2
    assert "which this run trains on" in printed or "files_sha256 was" in printed


@pytest.mark.slow
def test_a_run_that_stored_only_its_files_names_resumes_on_a_copy(cli):
    cli("generate", *TINY, "--out", "nets", "--networks", 4)
    cli("generate", *TINY, "--out", "others", "--networks", 4, "--seed", 0, "--ap-power-w", 0.1)
    cli(*BRIEF, "--channels", "nets")
    card = Path("runs/ppo/agent.json")
    card.write_text(card.read_text("utf-8").replace("file_digests", "unknown"), "utf-8")
    shutil.copytree("nets", "copy")
    resume = ("train", "--resume", "--timesteps", 600, "--threads", 1, "--channels")
    assert "gave other answers" in cli(*resume, "others")[1]
    assert cli(*resume, "copy")[0] == 0
    assert stored_settings("runs/ppo").channels == "copy"
