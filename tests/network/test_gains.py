"""Mean gains: from scenarios, from arrays and from files."""

import pickle

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from cellfree_gym.beamforming import beamform
from cellfree_gym.network import ChannelFileWarning, Channels, Gains, Pilots, Quota, Scenario, load_network
from cellfree_gym.network.hardware import with_hardware
from cellfree_gym.network.laws import LAWS
from cellfree_gym.network.links import GAIN_KEYS

pytestmark = pytest.mark.filterwarnings("error::cellfree_gym.network.ChannelFileWarning")
SMALL = {"num_aps": 9, "num_ues": 4, "ap_antennas": 2, "area_side": 200.0}


@pytest.fixture
def gains():
    return Scenario(**SMALL, blockage_probability=0.2).sample_gains(1)


@pytest.fixture
def write(tmp_path):
    """Save entries as MATLAB does, with counts and masks as doubles. None leaves an entry out."""

    def save(entries, **changes):
        kept = {
            name: np.asarray(value) * 1.0 for name, value in (entries | changes).items() if value is not None
        }
        savemat(tmp_path / "gains.mat", kept)
        return tmp_path / "gains.mat"

    return save


def in_decibels(gains):
    entries = gains.arrays()
    with np.errstate(divide="ignore"):
        return {f"{key}_db": 10 * np.log10(entries.pop(key)) for key in GAIN_KEYS} | entries


def assert_same(found, expected, rtol=1e-12):
    assert found.arrays().keys() == expected.arrays().keys()
    for name, value in expected.arrays().items():
        np.testing.assert_allclose(getattr(found, name), value, rtol=rtol, err_msg=name)


@pytest.mark.parametrize("law", LAWS)
def test_a_scenarios_gains_are_the_mean_gains_of_its_sample(law):
    options = {
        "ap_placement": "random",
        "blockage_probability": 0.2,
        "ap_isolation_db": 7,
        "wrap_around": True,
    }
    scenario = Scenario(**SMALL, propagation=law, **options)
    gains, channels = scenario.sample_gains(5), scenario.sample(5)
    ue_ap, *between = channels.statistics.amplitudes
    assert np.array_equal(gains.gain_ue_ap.ravel(), ue_ap**2)
    for matrix, amplitudes in zip((gains.gain_ap_ap, gains.gain_ue_ue), between, strict=True):
        assert np.array_equal(matrix[np.tril_indices(len(matrix), -1)], amplitudes**2)
        assert np.array_equal(matrix, matrix.T)
        assert not matrix.diagonal().any()
    for name in gains.arrays().keys() - set(GAIN_KEYS):
        assert np.array_equal(getattr(gains, name), getattr(channels, name)), name


def test_a_gain_is_the_mean_power_at_one_antenna():
    scenario = Scenario(ap_antennas=4)
    ratios = scenario.sample(0).gain_ue_ap / scenario.sample_gains(0).gain_ue_ap
    assert ratios.mean() == pytest.approx(4, rel=0.06)


def test_the_limit_is_on_aps_whatever_their_antennas(tmp_path):
    scenario = Scenario(num_aps=300, num_ues=2, ap_antennas=64)
    scenario.sample_gains(0).save(tmp_path / "large.npz")
    assert Gains.load(tmp_path / "large.npz").ap_antennas == 64
    with pytest.raises(ValueError, match=r"19,200 AP antennas.*mean gains and local beams"):
        scenario.sample(0)
    np.savez(tmp_path / "huge.npz", gain_ue_ap=np.ones((1, 4097)))
    with pytest.raises(ValueError, match="4,097 APs; the limit is 4,096"):
        Gains.load(tmp_path / "huge.npz", zero_interference=True)
    with pytest.raises(ValueError, match="513 UEs"):
        Gains(np.ones((513, 1)), 0, 0, [], 1, 1, 1, 1)


def test_gains_are_read_only_copies_that_pickle_and_hash_by_identity(gains):
    serving = gains.gain_ue_ap.copy()
    made, copy = gains.replace(gain_ue_ap=serving), pickle.loads(pickle.dumps(gains))
    serving[:] = 0
    assert_same(made, gains)
    assert_same(copy, gains)
    assert len({gains, gains, made, copy}) == 3
    for one in (gains, made, copy):
        assert not any(value.flags.writeable for value in one.arrays().values() if np.ndim(value))
    with pytest.raises(AttributeError):
        gains.noise_w = 1.0


def test_gains_share_the_changes_and_the_quota_of_channels(gains):
    isolated = with_hardware(gains, 20, ue_power_control=True)
    assert isolated.gain_ap_ap == pytest.approx(gains.gain_ap_ap / 100, rel=1e-12, abs=0)
    assert Quota().bounds(gains) == (1, 8)
    assert Quota().bounds(gains.with_directions([1, 1, 1, 1])) == (1, 9)
    assert gains.shape == Scenario(**SMALL).sample(0).shape
    assert gains.describe().startswith("L = 9 APs of M = 2 antennas, K = 4 UEs")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda gains: Scenario(ue_antennas=2).sample_gains(0), "UEs have one antenna"),
        (lambda gains: Scenario(fronthaul_bits=8).sample_gains(0), "fronthaul is ideal"),
        (lambda gains: Scenario(angular_spread_deg=5).sample_gains(0), "fade independently"),
        (lambda gains: gains.replace(ue_antennas=2), "UEs have one antenna"),
        (lambda gains: with_hardware(gains, fronthaul_bits=8), "fronthaul is ideal"),
        (lambda gains: beamform(gains, np.zeros(9)), "needs instantaneous channels"),
        (lambda gains: Pilots().estimate(gains, np.random.default_rng(0)), "needs instantaneous channels"),
        (lambda gains: gains.replace(gain_ue_ap=gains.gain_ue_ap.T), "transposed"),
        (lambda gains: gains.replace(gain_ue_ap=gains.gain_ue_ap + 0j), "complex"),
        (lambda gains: gains.replace(gain_ue_ap=np.ones((4, 9, 2))), "one gain for each link"),
        (lambda gains: gains.replace(gain_ue_ap=np.ones((4, 0))), "empty"),
        (lambda gains: gains.replace(gain_ue_ue=np.full((4, 4), np.nan)), r"index \(0, 1\) is NaN"),
        (lambda gains: gains.replace(ap_antennas=2.5), "ap_antennas must be an integer"),
        (lambda gains: gains.replace(noise_w=-96), "dBm"),
    ],
)
def test_what_the_model_lacks_and_bad_arrays_are_refused(gains, call, message):
    with pytest.raises(ValueError, match=message):
        call(gains)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sizes", [(9, 4), (1, 3), (3, 1), (1, 1)])
def test_gains_survive_their_file(tmp_path, suffix, sizes):
    gains = Scenario(*sizes, ap_antennas=3).sample_gains(0)
    gains.save(tmp_path / f"gains{suffix}")
    assert_same(Gains.load(tmp_path / f"gains{suffix}"), gains, rtol=0)


def test_load_network_gives_what_the_file_holds(gains, small, tmp_path):
    gains.save(tmp_path / "gains.npz")
    small.save(tmp_path / "channels.npz")
    np.savez(tmp_path / "both.npz", **(gains.arrays() | small.arrays()))
    np.savez(tmp_path / "neither.npz", beta=gains.gain_ue_ap)
    kinds = [type(load_network(tmp_path / f"{name}.npz")) for name in ("gains", "channels", "both")]
    assert kinds == [Gains, Channels, Channels]
    assert np.array_equal(Gains.load(tmp_path / "both.npz").gain_ue_ap, gains.gain_ue_ap)
    assert_same(Gains(**np.load(tmp_path / "gains.npz")), gains)
    with pytest.raises(ValueError, match="holds mean gains, and channels are needed"):
        Channels.load(tmp_path / "gains.npz")
    with pytest.raises(ValueError, match="holds channels, and mean gains are needed"):
        Gains.load(tmp_path / "channels.npz")
    with pytest.raises(ValueError, match=r"h_ue_ap is missing, and so is gain_ue_ap.*has: beta"):
        load_network(tmp_path / "neither.npz")
    with pytest.raises(ValueError, match=r"ap_antennas=.*does not apply to a file of channels"):
        load_network(tmp_path / "channels.npz", ap_antennas=4)


def test_decibels_as_people_save_them(gains, write, tmp_path):
    entries = in_decibels(gains)
    assert np.isneginf(entries["gain_ue_ap_db"]).any()
    np.fill_diagonal(entries["gain_ap_ap_db"], np.inf)  # the law at a distance of 0
    np.fill_diagonal(entries["gain_ue_ue_db"], np.nan)
    assert_same(load_network(write(entries)), gains)
    assert_same(Gains.load(write(entries, gain_ue_ap_db=None, gain_ue_ap=gains.gain_ue_ap)), gains)
    assert_same(Gains.load(write(entries | gains.arrays())), gains)
    savemat(
        tmp_path / "struct.mat", {"net": {name.upper(): np.float32(value) for name, value in entries.items()}}
    )
    assert_same(Gains.load(tmp_path / "struct.mat"), gains, rtol=1e-5)
    with h5py.File(tmp_path / "gains.h5", "w") as file:
        for name, value in entries.items():
            (file if np.ndim(value) else file.attrs)[name] = value
    assert_same(Gains.load(tmp_path / "gains.h5"), gains)


def test_options_supply_and_rearrange_what_a_file_has(gains, write):
    setups = np.stack([0 * gains.gain_ue_ap.T, gains.gain_ue_ap.T], axis=2)
    path = write(gains.arrays(), gain_ue_ap=setups, uplink=None, ap_antennas=None, noise_w=None)
    bits = "".join(str(int(one)) for one in gains.uplink)
    options = {"axes": "ap,ue,setup=1", "uplink": bits, "ap_antennas": 2, "noise_w": gains.noise_w}
    assert_same(Gains.load(path, **options), gains)
    assert_same(
        Gains.load(path, **options, ap_isolation_db=10), gains.replace(gain_ap_ap=gains.gain_ap_ap / 10)
    )
    with pytest.warns(ChannelFileWarning, match="ap_antennas is replaced"):
        assert Gains.load(write(gains.arrays()), ap_antennas=8).ap_antennas == 8


def test_missing_cross_links_are_zero_or_those_that_channels_would_get(gains, write, tmp_path):
    path = write(in_decibels(gains), gain_ap_ap_db=None)
    zero = Gains.load(path, zero_interference=True)
    assert not zero.gain_ap_ap.any()
    assert zero.assumptions == ("The AP-AP links are taken as zero, which favours dynamic TDD.",)
    modelled = Gains.load(path, cross_links="office", carrier_ghz=3.5)
    entries = Scenario(**SMALL).sample(1).arrays()
    del entries["h_ap_ap"]
    np.savez(tmp_path / "channels.npz", **entries)
    channels = Channels.load(tmp_path / "channels.npz", cross_links="office", carrier_ghz=3.5)
    assert np.array_equal(
        modelled.gain_ap_ap[np.tril_indices(9, -1)], channels.statistics.amplitudes.ap_ap**2
    )
    assert np.array_equal(modelled.gain_ue_ue, zero.gain_ue_ue)
    assert pickle.loads(pickle.dumps(modelled)).assumptions == channels.assumptions
    assert modelled.replace(gain_ap_ap=gains.gain_ap_ap).assumptions == ()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"gain_ue_ap_db": None}, {}, "gain_ue_ap is missing, and so is gain_ue_ap_db"),
        ({"gain_ap_ap_db": None}, {}, "gain_ap_ap_db: add it.*zero_interference"),
        ({"ap_antennas": None}, {}, "pass `ap_antennas=...`"),
        ({"gain_ue_ap_db": np.full((9, 4), -90)}, {}, "is gain_ue_ap_db transposed.*axes="),
        ({"gain_ue_ap_db": np.full((4, 9, 5), -90)}, {}, "one gain for each link.*setup=0"),
        ({"gain_ue_ue_db": np.full((5, 5), -90)}, {}, r"gain_ue_ue_db should have shape \(4, 4\)"),
        ({"gain_ue_ap_db": np.full((4, 9), 140)}, {}, "in dB a loss is negative"),
        ({"gain_ue_ap_db": None, "gain_ue_ap": np.full((4, 9), -90)}, {}, "holds dB as gain_ue_ap_db"),
        ({"gain_ue_ap": np.full((4, 9), 1e-9)}, {}, "gain_ue_ap and gain_ue_ap_db differ"),
        ({"ue_antennas": 2}, {}, "UEs have one antenna"),
        ({"error_ue_ap": np.ones((4, 9))}, {}, "estimation errors"),
        ({"format_version": 3}, {}, "upgrade"),
        ({}, {"fronthaul_bits": 8}, "fronthaul is ideal"),
        ({}, {"reciprocity": "transpose"}, "does not apply to a file of mean gains"),
        ({}, {"axes": "ue,ap,path"}, "no axis path"),
        ({}, {"cross_links": "office"}, "has both cross-links"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(gains, write, changes, options, message):
    with pytest.raises(ValueError, match=rf"gains\.mat: .*{message}"):
        Gains.load(write(in_decibels(gains), **changes), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda gains: {"gain_ue_ap": gains.gain_ue_ap / gains.noise_w}, "already divided by noise"),
        (lambda gains: {"gain_ue_ue": None, "gain_ue_ue_db": np.full((4, 4), 90)}, "lacks its minus sign"),
        (lambda gains: {"gain_ue_ue": None, "gain_ue_ue_db": np.zeros((4, 4))}, "no path is -inf"),
        (lambda gains: {"gain_ue_ap": np.sqrt(gains.gain_ue_ap)}, "looks like amplitudes"),
        (lambda gains: {"noise_w": 1}, "plain gains beside a noise_w of normalised ones"),
        (
            lambda gains: {"noise_w": 1, "gain_ue_ap": gains.gain_ue_ap * 1e12},
            "beside a normalised gain_ue_ap",
        ),
        (lambda gains: {"gain_ap_ap": np.triu(gains.gain_ap_ap)}, "half of a symmetric matrix"),
        (
            lambda gains: {"ap_positions": None, "ap_position": gains.ap_positions},
            "did you mean ap_positions",
        ),
    ],
)
def test_doubtful_units_and_keys_get_a_warning(gains, write, change, message):
    with pytest.warns(ChannelFileWarning, match=message):
        Gains.load(write(gains.arrays(), **change(gains)))


@pytest.mark.parametrize("law", LAWS)
def test_ordinary_and_normalised_gains_get_no_warning(law):
    gains = Scenario(num_aps=24, num_ues=10, area_side=80.0, propagation=law).sample_gains(0)
    normalised = {key: getattr(gains, key) / gains.noise_w for key in GAIN_KEYS}
    assert_same(Gains(**gains.arrays()), gains)
    assert gains.replace(**normalised, noise_w=1).noise_w == 1
