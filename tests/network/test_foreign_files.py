"""A file of another format, or an array of another meaning, is refused for its true cause."""

import bz2
import gzip
import lzma
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat

from cellfree_gym.network import Channels
from cellfree_gym.network.files.stacked import from_stacked
from cellfree_gym.network.units import ChannelFileWarning

GAINS = np.random.default_rng(0).uniform(-120, -60, (8, 2))
CONVERT = ("convert", "h.npz", "--ap-antennas", 1, "--uplink", "10", "--zero-interference", "--variable")


def netcdf(path):
    with netcdf_file(path, "w") as file:
        file.createDimension("ap", 8)


def zipped(path, member):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(member, "")


def tar(path):
    with tarfile.open(path, "w") as file:
        file.addfile(tarfile.TarInfo("net.npz"))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: np.savetxt(path, GAINS, delimiter=","), "text"),
        (lambda path: path.write_text("Höhe;x\n1;2", "utf-16"), "text"),
        (lambda path: path.write_text("PK," + "x" * 123 + "IM\n"), "text"),
        (netcdf, "classic NetCDF"),
        (lambda path: savemat(path, {"H": GAINS}, format="4"), "version 4"),
        (lambda path: path.write_bytes(pickle.dumps(GAINS)), "pickle"),
        (lambda path: path.write_bytes(gzip.compress(b"1")), "gzip"),
        (lambda path: path.write_bytes(bz2.compress(b"1")), "bzip2"),
        (lambda path: path.write_bytes(lzma.compress(b"1")), "xz"),
        (lambda path: path.write_bytes(b"PAR1\x15\x04\x15\x00"), "Parquet"),
        (lambda path: zipped(path, "xl/workbook.xml"), "spreadsheet"),
        (lambda path: zipped(path, "net/data.pkl"), "torch.save"),
        (lambda path: zipped(path, "net.mat"), "zip archive"),
        (tar, "archive"),
        (lambda path: GAINS.tofile(path), "neither .npz nor .mat"),
    ],
)
def test_a_whole_file_of_another_format_is_named_and_not_called_cut_short(tmp_path, write, cause):
    write(path := tmp_path / "net.mat")
    with pytest.raises(ValueError, match=f"this is .*{cause}") as refusal:
        Channels.load(path)
    assert "cut short" not in str(refusal.value)


@pytest.mark.parametrize("name", ["net.npz", "net.mat"])
@pytest.mark.parametrize("length", [2, 60, 127, 300])
def test_a_file_that_is_cut_short_is_called_so(tmp_path, small, name, length):
    small.save(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(ValueError, match="cut short"):
        Channels.load(path)


@pytest.mark.parametrize(
    ("name", "array", "cause"),
    [
        ("gain_ue_ap_db", GAINS, "gains in dB"),
        ("H", GAINS.T.astype(int), "gains in dB"),
        ("gainOverNoisedB", GAINS + 90, "gains in dB"),
        ("H", 10 ** (GAINS / 10), "power gains"),
        ("H", -GAINS, "losses"),
    ],
)
def test_convert_takes_no_gains_for_channels(cli, name, array, cause):
    np.savez("h.npz", **{name: array})
    status, printed = cli(*CONVERT, name)
    assert status == 2
    assert cause in printed
    assert not Path("networks").exists()


def test_channels_without_phases_are_doubted_and_complex_ones_pass_under_any_name(cli):
    radios = {"noise_w": 1e-12, "ap_power_w": 1, "ue_power_w": 0.1}
    with pytest.warns(ChannelFileWarning, match="no phases"):
        from_stacked(GAINS + 90, ap_antennas=1, uplink="10", zero_interference=True, **radios)
    np.savez("h.npz", gain=np.exp(1j * GAINS))
    assert cli(*CONVERT, "gain")[0] == 0
