import pytest

from cellfree_gym.train import run
from cellfree_gym.train.assessment import NetworkAssessment


@pytest.fixture
def brief_runs(monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "validation_networks", 2)
    monkeypatch.setattr(NetworkAssessment, "test_networks", 30)
    monkeypatch.setattr(NetworkAssessment, "draw", lambda *_: None)
    monkeypatch.setattr(run, "plot_curve", lambda *_: None)
