import io
import struct
import tracemalloc
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Solution, beamform
from cellfree_gym.envs import CellFreeDTDDEnv
from cellfree_gym.network import ChannelFileWarning, ChannelFolder, Channels, Scenario, rates, split_seeds
from cellfree_gym.support.storage import atomic_file

DATA = Path(__file__).parents[1] / "data"


def write_v73(path, entries, group=None):
    """As MATLAB lays it out: a 512-byte header, reversed axes, compound complex numbers, and UTF-16 text."""
    with h5py.File(path, "w", userblock_size=512) as file:
        parent = file.create_group(group) if group else file
        for name, value in entries.items():
            array = (
                np.array([[ord(c) for c in value]], np.uint16)
                if isinstance(value, str)
                else np.atleast_2d(value)
            )
            while array.ndim > 2 and array.shape[-1] == 1:
                array = array[..., 0]
            array = np.ascontiguousarray(array.T, np.uint8 if array.dtype == bool else None)
            if array.dtype == complex:
                array = array.view([("real", float), ("imag", float)])
            parent.create_dataset(name, data=array, compression="gzip").attrs["MATLAB_class"] = np.bytes_(
                "char" if isinstance(value, str) else "double"
            )
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "plain.npz": lambda path, entries: np.savez(path, **entries),
    "packed.npz": lambda path, entries: np.savez_compressed(path, **entries),
    "v5.mat": scipy_io.savemat,
    "struct.mat": lambda path, entries: scipy_io.savemat(
        path, {"net": entries, "other": 3}, do_compression=True
    ),
    "v73.mat": write_v73,
    "struct73.MAT": lambda path, entries: write_v73(path, entries, "net"),
}


def assert_same(first, second):
    assert first.arrays().keys() == second.arrays().keys()
    for name, value in first.arrays().items():
        np.testing.assert_array_equal(getattr(second, name), value, strict=True)


@given(st.tuples(*[st.integers(1, 4)] * 4), st.sampled_from(["own.npz", "own.MAT", *WRITERS]), st.booleans())
def test_round_trips(tmp_path, sizes, name, upper):
    channels = Scenario(*sizes).sample(0).replace(reciprocity="transpose")
    if name in WRITERS:
        WRITERS[name](
            tmp_path / name,
            {key.upper() if upper else key: value for key, value in channels.arrays().items()},
        )
    else:
        channels.save(tmp_path / name)
    assert_same(channels, Channels.load(tmp_path / name))


def test_other_programs_read_our_files(mimo, tmp_path):
    mimo.save(tmp_path / "a.mat")
    mimo.save(tmp_path / "a.npz")
    np.testing.assert_array_equal(scipy_io.loadmat(tmp_path / "a.mat")["h_ue_ap"], mimo.h_ue_ap)
    assert_same(mimo, Channels(**np.load(tmp_path / "a.npz")))


@pytest.mark.parametrize("name", ["octave_v6.mat", "octave_v7.mat", "octave_hdf5.mat", "octave_struct.MAT"])
def test_files_that_octave_wrote(name):
    channels = Channels.load(DATA / name)
    ue, ap, m, _ = np.indices((3, 4, 2, 1)) + 1
    np.testing.assert_allclose(channels.h_ue_ap, 1e-6 * (ue + 10 * ap + 1j * m), rtol=1e-6)
    assert channels.h_ap_ap[0, 3, 1, 0] == pytest.approx(1e-7 * (41 + 12j))
    assert channels.h_ue_ue[2, 0, 0, 0] == 1e-8 * 13
    assert (channels.uplink.tolist(), channels.noise_w, channels.reciprocity) == (
        [True, False, True],
        1e-13,
        "transpose",
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WRITERS)
@given(place=st.floats(0, 0.999), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name, place, byte, cut):
    channels, path = Scenario(num_aps=3, num_ues=2).sample(0), tmp_path / name
    WRITERS[name](path, channels.arrays())
    content = path.read_bytes()
    index = int(place * len(content))
    path.write_bytes(content[:index] + (b"" if cut else bytes([byte]) + content[index + 1 :]))
    try:
        loaded = Channels.load(path)
    except ValueError as error:
        assert name in str(error)
    else:
        if name in ("plain.npz", "packed.npz", "struct.mat"):  # these have checksums
            np.testing.assert_array_equal(loaded.h_ue_ap, channels.h_ue_ap)


@pytest.mark.parametrize("name", ["plain.npz", "v5.mat", "v73.mat"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda e: {"h_ue_ap": e["h_ue_ap"] * np.nan}, "h_ue_ap has NaN"),
        (lambda e: {"h_ue_ap": e["h_ue_ap"][..., 0, 0].T}, r"shape \(9, 4\).*transposed\?.*`axes="),
        (lambda e: {"h_ap_ap": e["h_ap_ap"][:8]}, r"h_ap_ap should have shape \(9, 9, 1, 1\)"),
        (lambda e: {"h_ue_ue": None}, "h_ue_ue is missing.*zero_interference=True"),
        (lambda e: {"noise_w": -96.0}, "noise_w.*dBm"),
        (lambda e: {"noise_w": None}, "noise_w is missing.*`noise_w="),
        (lambda e: {"ap_power_w": np.ones(9)}, "ap_power_w must be one value"),
        (lambda e: {"ue_power_w": 0.1 + 1j}, "ue_power_w must be a finite number"),
        (lambda e: {"uplink": np.array([1, 2, 3, 4])}, "uplink must hold only 0 and 1"),
        (lambda e: {"uplink": np.array([1, 3])}, "uplink has 2 entries, and needs a 0 or 1 for each UE"),
        (lambda e: {"ap_positions": e["ap_positions"][:5]}, r"ap_positions must have shape \(9, 3\)"),
        (lambda e: {"reciprocity": "conjugate"}, "unknown reciprocity"),
        (lambda e: {"H_UE_AP": e["h_ue_ap"]}, "more than once"),
        (lambda e: {"format_version": 4}, "upgrade"),
    ],
)
def test_bad_files_name_the_file_the_key_and_the_cause(small, tmp_path, name, change, cause):
    entries = small.arrays() | change(small.arrays())
    WRITERS[name](tmp_path / name, {key: value for key, value in entries.items() if value is not None})
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        Channels.load(tmp_path / name)


@pytest.mark.parametrize("indices", [[1, 3], range(9)])
def test_indices_in_uplink_are_not_blamed_on_the_links(small, tmp_path, indices):
    small.save(tmp_path / "right.npz")
    np.savez(tmp_path / "wrong.npz", **small.arrays() | {"uplink": indices})
    for name, options in (("right.npz", {"uplink": list(indices)}), ("wrong.npz", {})):
        with pytest.raises(ValueError, match=r"npz: uplink has \d entries.*not their indices.$"):
            Channels.load(tmp_path / name, **options)


def test_the_version_of_another_kind_of_file_asks_for_no_upgrade(small, tmp_path):
    allocate(small, "share").save(tmp_path / "solved.npz")
    np.savez(tmp_path / "frame.npz", **{**np.load(tmp_path / "solved.npz"), "format_version": 3})
    with pytest.raises(ValueError, match="holds a solution, and no network"):
        Channels.load(tmp_path / "frame.npz")
    np.savez(tmp_path / "other.npz", values=1, format_version=9)
    with pytest.raises(ValueError, match="h_ue_ap is missing"):
        Channels.load(tmp_path / "other.npz")


def test_objects_are_never_loaded(small, tmp_path):
    objects = np.array([{}, 1], dtype=object)
    np.savez(tmp_path / "extra.npz", **small.arrays(), notes=objects)
    assert_same(small, Channels.load(tmp_path / "extra.npz"))
    for name, value, cause in (
        ("plain.npz", objects, "object array"),
        ("v5.mat", objects, "cell array"),
        ("v5.mat", sparse.eye(9), "sparse"),
    ):
        WRITERS[name](tmp_path / name, small.arrays() | {"h_ap_ap": value})
        with pytest.raises(ValueError, match=f"h_ap_ap is an? {cause}"):
            Channels.load(tmp_path / name)


def test_oversized_networks_are_refused_from_the_header(tmp_path):
    shape, header = (400, 50_000), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive:
        archive.writestr("h_ue_ap.npy", header.getvalue())
    with h5py.File(tmp_path / "big73.mat", "w") as file:
        file.create_dataset("h_ue_ap", shape[::-1], float, chunks=True).attrs["MATLAB_class"] = "double"
    packed = zlib.compress(
        struct.pack("<12I", 14, 160_000_056, 6, 8, 6, 0, 5, 8, *shape, 1, 7) + b"h_ue_ap\0"
    )
    (tmp_path / "big5.mat").write_bytes(
        b" " * 124 + b"\x00\x01IM" + struct.pack("<2I", 15, len(packed)) + packed
    )
    tracemalloc.start()
    for name in ("big.npz", "big73.mat", "big5.mat"):
        with pytest.raises(ValueError, match="50,000 AP antennas in all; the limit is 4,096"):
            Channels.load(tmp_path / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * np.prod(shape) / 4


def test_options_supply_what_is_missing(small, tmp_path):
    np.savez(tmp_path / "bare.npz", h_ue_ap=small.h_ue_ap)
    loaded = Channels.load(
        tmp_path / "bare.npz",
        zero_interference=True,
        uplink="0110",
        noise_w=1e-12,
        ap_power_w=2,
        ue_power_w=1,
    )
    assert loaded.uplink.tolist() == [False, True, True, False]
    assert loaded.ap_power_w == 2
    assert not loaded.h_ap_ap.any()


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda c: {"h_ue_ap": c.h_ue_ap / np.sqrt(c.noise_w)}, "divided by noise"),
        (lambda c: {"reciprocty": "transpose"}, "did you mean reciprocity"),
    ],
)
def test_suspicious_files_get_a_warning(small, tmp_path, change, note):
    entries = {key: value for key, value in small.arrays().items() if key != "reciprocity"}
    np.savez(tmp_path / "odd.npz", **entries | change(small))
    with pytest.warns(ChannelFileWarning, match=note):
        Channels.load(tmp_path / "odd.npz")


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("method", ["alg2", "tdd-mmse", "share"])
def test_solutions_open_whole(mimo, tmp_path, suffix, method):
    solution = allocate(mimo, method)
    solution.save(tmp_path / f"s.{suffix}")
    loaded = Solution.load(tmp_path / f"s.{suffix}")
    for field in fields(solution):
        first, second = getattr(solution, field.name), getattr(loaded, field.name)
        np.testing.assert_equal(
            *(vars(one) if field.name == "trace" and first else one for one in (first, second))
        )
    np.testing.assert_allclose(rates(mimo, loaded, loaded.uplink_time_share), loaded.rates)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_files_of_format_1_still_open(suffix):
    channels = Channels.load(DATA / f"format1/network.{suffix}")
    solution = Solution.load(DATA / f"format1/solution.{suffix}")
    np.testing.assert_allclose(rates(channels, solution), solution.rates)
    assert solution.rates.min() > 0
    assert solution.trace.eta.shape[1] == channels.num_aps == 4


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_is_a_source_with_disjoint_splits(tmp_path):
    scenario = Scenario(num_aps=4, num_ues=2)
    for seed in range(12):
        scenario.sample(seed).save(tmp_path / f"{seed:02}.{'mat' if seed % 2 else 'npz'}")
    (tmp_path / "._00.npz").write_text("left by macOS")
    folder = ChannelFolder(tmp_path, split=True)
    used = [
        {folder.path(seed) for seed in split_seeds(split, 30)} for split in ("train", "validation", "test")
    ]
    assert [len(paths) for paths in used] == [8, 2, 2]
    assert len(set.union(*used)) == 12
    env = CellFreeDTDDEnv(source=tmp_path)
    env.reset(seed=3)
    assert env.step([0, 1, 0, 1])[1] == beamform(scenario.sample(3), [0, 1, 0, 1], "fp-v0").value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", ["num_aps = 9 # 3 × 3\r\narea_side = 100", "[scenario]\nnum_aps = 9\narea_side = 1e2\n"]
)
def test_scenario_files_as_people_save_them(tmp_path, encoding, text):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert Scenario.load(tmp_path / "s.toml") == Scenario(num_aps=9, area_side=100.0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("num_ap = 9", "did you mean 'num_aps'"),
        ("", "empty"),
        ("area_side = 1,5", "line 1.*1,5"),
        ('num_aps = "9"', "integer"),
    ],
)
def test_bad_scenario_files_name_the_cause(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=f"s.toml: .*{cause}"):
        Scenario.load(tmp_path / "s.toml")
