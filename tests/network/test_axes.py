"""Channel arrays as simulators and people hold them."""

import tracemalloc
import warnings
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest
from scipy import io as scipy_io

from cellfree_gym.network import (
    Beams,
    ChannelFileWarning,
    ChannelFolder,
    Channels,
    Scenario,
    from_stacked,
    jain_index,
    local_scattering,
    sinrs,
)

POWERS = {"noise_w": 2.5e-13, "ap_power_w": 1.0, "ue_power_w": 0.1}


def parts(h):
    return np.stack([h.real, h.imag], axis=-1)


def paths(h):
    """Three paths of falling power, which sum to h."""
    return h[..., None] * [0.8 + 0.2j, 0.15 - 0.2j, 0.05]


def second_of_three(h):
    return np.stack([2 * h, h, 3 * h], axis=-1)


LAYOUTS = {
    "ap,ue,ue_antenna,ap_antenna,subcarrier=1": lambda h: second_of_three(np.einsum("klmn->lknm", h)),
    "batch=0,ue,ue_antenna,ap,ap_antenna,path,time=1": lambda h: second_of_three(
        paths(np.einsum("klmn->knlm", h))
    )[None],
    "ue,ap,ue_antenna,ap_antenna,path,snapshot=0": lambda h: paths(np.einsum("klmn->klnm", h)),
    " RE_IM, path, ue, ap, ap_antenna, ue_antenna": lambda h: np.einsum("klmnpr->rpklmn", parts(paths(h))),
}


def bare(path, channels, h_ue_ap, **others):
    np.savez(path, h_ue_ap=h_ue_ap, uplink=channels.uplink, **POWERS, **others)
    return path


@pytest.mark.parametrize("axes", LAYOUTS)
@pytest.mark.parametrize("name", ["n.npz", "n.mat"])
def test_axes_read_each_simulators_layout(mimo, tmp_path, axes, name):
    entries = mimo.arrays() | {"h_ue_ap": LAYOUTS[axes](mimo.h_ue_ap)}
    np.savez(tmp_path / "n.npz", **entries)
    scipy_io.savemat(tmp_path / "n.mat", entries)
    loaded = Channels.load(tmp_path / name, axes=axes)
    np.testing.assert_allclose(loaded.h_ue_ap, mimo.h_ue_ap, rtol=1e-12)
    np.testing.assert_array_equal(loaded.h_ap_ap, mimo.h_ap_ap)
    with pytest.raises(ValueError, match="`axes="):
        Channels.load(tmp_path / name)


def test_axes_reach_folders_and_environments(small, tmp_path):
    bare(tmp_path / "n.npz", small, parts(small.h_ue_ap[..., 0, 0].T))
    options = {"axes": "ap,ue,re_im", "zero_interference": True}
    np.testing.assert_array_equal(ChannelFolder(tmp_path, **options).sample(0).h_ue_ap, small.h_ue_ap)
    env = gymnasium.make("cellfree_gym.envs:CellFreeDTDD-v1", source=tmp_path / "n.npz", **options).unwrapped
    env.reset(seed=0)
    np.testing.assert_array_equal(env.channels.h_ue_ap, small.h_ue_ap)


def test_cross_links_have_their_own_axes_and_errors_follow_their_links(tmp_path):
    rng = np.random.default_rng(0)
    square = Scenario(num_aps=3, num_ues=3, ap_antennas=2).sample(0)
    square = square.replace(**{f"error_{link}": 1e-14 * rng.random((3, 3)) for link in ("ue_ap", "ap_ap")})
    odd = {key: parts(np.einsum("rsab->sbra", getattr(square, key))) for key in ("h_ap_ap", "h_ue_ue")}
    odd |= {"h_ue_ap": parts(np.einsum("klmn->lmk", square.h_ue_ap))}
    odd |= {"error_ue_ap": square.error_ue_ap.T, "error_ap_ap": square.error_ap_ap.T}
    np.savez(tmp_path / "n.npz", **square.arrays() | odd)
    axes = "ap,ap_antenna,ue,re_im"
    with pytest.raises(ValueError, match=r"h_ap_ap should have shape.*semicolon"):
        Channels.load(tmp_path / "n.npz", axes=axes)
    axes += ";sender,sender_antenna,receiver,receiver_antenna,re_im"
    np.testing.assert_equal(Channels.load(tmp_path / "n.npz", axes=axes).arrays(), square.arrays())


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ("ue,ap", "names only 2 of its 3 axes"),
        ("ue,ap,subcarrier", "subcarrier=0"),
        ("ue,aps,path", "did you mean 'ap'"),
        ("ue,ap,f=2", "has no index 2"),
        ("ue,ap,f=-1", "index from 0 on"),
        ("ue,ue,ap", "named twice"),
        ("ue,ap=0,path", "must name both ue and ap"),
        ("ue,re_im,ap", "must have length 2"),
        ("ue,ap,re_im", "complex already"),
        ("ap,ue,path", "transposed"),
        ("ue,ap,path;receiver,sender", "the file has none"),
        (3, "names with commas"),
    ],
)
def test_bad_axes_name_the_cause(small, tmp_path, axes, cause):
    path = bare(tmp_path / "n.npz", small, np.repeat(small.h_ue_ap[..., 0], 2, axis=2))
    with pytest.raises(ValueError, match=cause):
        Channels.load(path, axes=axes, zero_interference=True)


@pytest.mark.parametrize(("form", "name"), [(parts, "re_im"), (paths, "path")])
def test_parts_and_paths_that_are_read_as_antennas_get_a_warning(small, tmp_path, form, name):
    path = bare(tmp_path / "n.npz", small, form(small.h_ue_ap[..., 0, 0]))
    with pytest.warns(ChannelFileWarning, match=f"`axes=.*ue,ap,{name}"):
        Channels.load(path, zero_interference=True)


def test_true_antennas_get_no_warning(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed, antennas in enumerate([2, 4, 16, 64] * 3):
            channels = Scenario(num_aps=4, num_ues=4, ap_antennas=antennas).sample(seed)
            Channels.load(bare(tmp_path / "n.npz", channels, channels.h_ue_ap), zero_interference=True)
    assert [str(warning.message) for warning in caught] == []


@pytest.mark.parametrize("name", ["h_ue_ap_imag", "im_h_ue_ap", "H_im"])
def test_an_unread_part_gets_a_warning(small, tmp_path, name):
    path = bare(tmp_path / "n.npz", small, small.h_ue_ap.real, **{name: small.h_ue_ap.imag})
    with pytest.warns(ChannelFileWarning, match=f"{name} is ignored.*part of h_ue_ap.*`axes="):
        Channels.load(path, zero_interference=True)


def test_masked_links_are_zero(small):
    weak = np.abs(small.h_ue_ap) < np.median(np.abs(small.h_ue_ap))
    masked, expected = np.ma.array(np.where(weak, np.nan, small.h_ue_ap), mask=weak), small.h_ue_ap * ~weak
    np.testing.assert_array_equal(Channels(**small.arrays() | {"h_ue_ap": masked}).h_ue_ap, expected)
    np.testing.assert_array_equal(small.replace(h_ue_ap=[list(row) for row in masked]).h_ue_ap, expected)
    assert not small.replace(h_ap_ap=np.ma.array(small.h_ap_ap, mask=True)).h_ap_ap.any()
    stacked = np.ma.array(np.ones((3, 1)), mask=[0, 1, 0])
    (network,) = from_stacked(stacked, ap_antennas=1, uplink=[1], zero_interference=True, **POWERS)
    assert (network.gain_ue_ap[0] > 0).tolist() == [True, False, True]


@pytest.mark.parametrize(
    "call",
    [
        lambda c, hide: c.replace(uplink=hide(c.uplink)),
        lambda c, hide: c.with_directions(hide(c.uplink)),
        lambda c, hide: c.replace(ap_positions=hide(c.ap_positions)),
        lambda c, hide: c.replace(error_ue_ap=hide(c.gain_ue_ap)),
        lambda c, hide: c.replace(noise_w=hide(c.noise_w)),
        lambda c, hide: sinrs(c, Beams(*[hide(np.ones((4, 9, 1)))] * 2, *[np.ones((4, 1))] * 2)),
        lambda c, hide: jain_index(hide([1.0, 2.0])),
        lambda c, hide: local_scattering(hide([1.0]), 2),
    ],
)
def test_other_masked_values_are_refused(small, call):
    with pytest.raises(ValueError, match="masked entries"):
        call(small, lambda values: np.ma.array(values, mask=True))


def test_attributes_of_the_dataset_are_read(small, tmp_path):
    def load(**attributes):
        with h5py.File(tmp_path / "n.h5", "w") as file:
            file.update({key: getattr(small, key) for key in ("h_ue_ap", "h_ap_ap", "h_ue_ue", "uplink")})
            file["h_ue_ap"].attrs.update(POWERS)
            for owner, value in attributes.items():
                file[owner.replace("root", "/")].attrs["reciprocity"] = value
        return Channels.load(tmp_path / "n.h5")

    assert load(h_ue_ap="transpose").reciprocity == "transpose"
    assert load(h_ue_ap="transpose", root=np.bytes_("transpose")).reciprocity == "transpose"
    with pytest.raises(ValueError, match="reciprocity is there more than once"):
        load(h_ue_ap="transpose", root="hermitian")
    with pytest.warns(ChannelFileWarning, match="h_ap_ap.reciprocity is ignored"):
        load(h_ap_ap="transpose")


CONVERT = ("convert", "h.npz", "--ap-antennas", 4, "--uplink", "10", "--zero-interference")


def test_convert_needs_the_memory_of_one_network_and_says_what_it_assumed(cli):
    np.savez("h.npz", H=np.ones((200, 30, 2), complex))
    cli(*CONVERT, "--out", "warm")
    tracemalloc.start()
    printed = cli(*CONVERT)[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    one_network = 16 * 200**2
    assert peak < 6 * one_network
    assert sum(path.stat().st_size for path in Path("networks").iterdir()) < one_network
    assert "The AP-AP and UE-UE links are taken as zero" in printed


@pytest.mark.parametrize(
    ("stacked", "flags", "cause"),
    [
        (np.broadcast_to(np.int8(1), (4, 10**6 + 1, 2)), (), "the limit is 1,000,000"),
        (np.ones((4, 3, 2)) * [[1], [1], [np.nan]], (), "NaN"),
        (np.ones((4, 3, 2, 2)), (), "--axes"),
        (np.ones((4, 3, 2)), ("--axes", "ap,ue"), "needs no converting"),
    ],
)
def test_convert_refuses_before_it_writes(cli, stacked, flags, cause):
    np.savez("h.npz", H=stacked)
    assert cause in cli(*CONVERT, *flags)[1]
    assert not Path("networks").exists()
