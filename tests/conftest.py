import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from cellfree_gym.cli.main import main
from cellfree_gym.network import Channels, Scenario
from cellfree_gym.support.own_code import forget_modules

os.environ["OMP_NUM_THREADS"] = "1"  # tests run side by side
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def small():
    return Scenario(num_aps=9, num_ues=4, area_side=200.0).sample(1)


@pytest.fixture
def tiny():
    """A stand-in for `Scenario` whose networks are all small."""
    return lambda **fields: Scenario(**{**fields, "num_aps": 6, "num_ues": 4, "area_side": 150.0})


@pytest.fixture
def mimo():
    return Scenario(num_aps=6, num_ues=4, ap_antennas=3, ue_antennas=2, area_side=150.0).sample(2)


@pytest.fixture
def city():
    """As ray tracers give them: mostly zero links, best SNRs from -50 to +90 dB, and UE 6 without a path."""
    sampled = Scenario(num_aps=16, num_ues=8, blockage_probability=0.6).sample(3)
    snr = 10 ** (np.array([-50, 90, 10, -20, 60, 30, 0, 45]) / 10)
    scale = np.sqrt(snr * sampled.noise_w / sampled.gain_ue_ap.max(axis=1)) * (np.arange(8) != 6)
    return sampled.replace(h_ue_ap=sampled.h_ue_ap * scale[:, None, None, None], reciprocity="transpose")


@pytest.fixture
def isolated():
    """Channels with unit noise and powers, from (K, L) amplitudes, without cross-links."""

    def make(h_ue_ap, uplink):
        ues, aps = np.shape(h_ue_ap)
        return Channels(h_ue_ap, np.zeros((aps, aps)), np.zeros((ues, ues)), uplink, 1.0, 1.0, 1.0)

    return make


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        status = 0
        try:
            main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    yield run
    forget_modules()  # many tests name their module mine
