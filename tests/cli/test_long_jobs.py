"""No command begins in silence what cannot fit, or will take hours."""

import itertools
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from cellfree_gym.train import pace

GENERATE = ("generate", "--num-aps", 4, "--num-ues", 2, "--networks", 5)
CONVERT = ("convert", "h.npz", "--ap-antennas", 1, "--uplink", "10", "--zero-interference")


@pytest.mark.parametrize("command", [GENERATE, CONVERT])
def test_networks_are_written_only_if_they_fit(cli, monkeypatch, command):
    np.savez("h.npz", H=np.full((100, 5, 2), 1j))
    cli(*command, "--out", "first")
    size = sum(path.stat().st_size for path in Path("first").iterdir())
    disk = SimpleNamespace(free=0.9 * size)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    status, printed = cli(*command, "--out", "new/second")
    assert status == 2
    assert "of disk space" in printed
    assert {path.name for path in Path().iterdir()} == {"h.npz", "first"}
    assert cli(*command, "--out", "first", "--overwrite")[0] == 0
    disk.free = 1.1 * size
    assert cli(*command, "--out", "new/second")[0] == 0
    assert len(list(Path("new/second").iterdir())) == 5


@pytest.mark.slow
@pytest.mark.filterwarnings("always::cellfree_gym.train.pace.LongJobWarning")
@pytest.mark.parametrize(("seconds", "warnings"), [(100, 0), (3600, 1)])
@pytest.mark.parametrize(
    "command", [GENERATE, ("benchmark", *GENERATE[1:], "--methods=share", "--workers=1")]
)
def test_a_job_of_hours_is_announced_once(cli, monkeypatch, command, seconds, warnings):
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=itertools.count(0, seconds).__next__))
    assert cli(*command)[1].count("more hours") == warnings


def test_one_slow_stretch_is_no_job_of_hours_and_two_are(monkeypatch, recwarn):
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=iter([0, 90, 101, 112, 472, 832]).__next__))
    job = pace.Pace(1000, "jobs")
    for done in (1, 2, 100, 200):
        job.report(done)
    assert not recwarn.list
    job.report(210)
    job.report(220)
    assert "about 7.8 more hours" in str(recwarn.pop().message)


def test_gain_refuses_more_networks_than_a_run_may_have(cli):
    assert "the limit is 1,000,000 in all" in cli("gain", "--networks", 10**6)[1]
