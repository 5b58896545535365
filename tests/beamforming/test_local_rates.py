"""The closed forms of local beams, against a worked example, simulated symbols and each other."""

import numpy as np
import pytest

from cellfree_gym.beamforming import LocalBeams
from cellfree_gym.beamforming.local import formulas
from cellfree_gym.eval.performance.random_cases import draw_local_case
from cellfree_gym.network import Gains, Scenario

# Who sends (which is also η), the APs' powers, and the UEs'.
EXAMPLES = {
    "A": ([0, 1, 0], [[0.6, 0, 0.1], [0, 0, 0], [0.2, 0, 0.8]], [0, 0.1, 0]),
    "B": ([1, 0, 1], [[0, 0, 0], [0, 0.5, 0], [0, 0, 0]], [0.1, 0, 0.05]),
    "C": ([1, 0, 0], [[0, 0, 0], [0, 0.5, 0.1], [0, 0.2, 0.8]], [0.1, 0, 0]),
}
# The SINRs at those powers, and the value after optimising.
ANSWERS = [
    ("A", "mr", [1.408427, 2.890696, 2.156417], 2.110666),
    ("A", "pzf", [2.556949, 7.817590, 4.825570], 4.107138),
    ("B", "mr", [2.965274, 3.854261, 1.593071], 2.047662),
    ("B", "pzf", [8.611667, 79.338843, 1.987814], 3.812301),
    ("C", "mr", [2.670227, 2.956438, 3.462625], 2.093873),
    ("C", "pzf", [6.024096, 6.811498, 8.507756], 3.875751),
]


def example(uplink):
    serving = [[100, 10, 1], [20, 200, 5], [2, 8, 50]]
    between_aps, between_ues = [[0, 3, 1], [3, 0, 4], [1, 4, 0]], [[0, 2, 6], [2, 0, 1], [6, 1, 0]]
    return Gains(serving, between_aps, between_ues, uplink, 1.0, 1.0, 0.1, 4)


def sinrs_of(local, gains, *arguments):
    return np.expm1(local.rates(gains, *arguments) * np.log(2) / local.data_share(gains.num_ues))


def random_powers(local, gains, eta, rng):
    shares = rng.random(gains.gain_ue_ap.shape) * local.clusters(gains, eta) * ~gains.uplink[:, None]
    of_aps = gains.ap_power_w * shares / np.maximum(shares.sum(axis=0), 1)
    return of_aps, gains.ue_power_w * rng.random(gains.num_ues) * gains.uplink


def test_the_worked_examples_pilots_and_estimates():
    known = formulas.statistics(LocalBeams(pilot_length=2), example([0, 1, 0]))
    variances = [[93.457944, 4.347826, 0.017857], [16, 195.121951, 2.5], [0.037383, 2.782609, 44.642857]]
    assert known.pilots.tolist() == [0, 1, 0]
    assert known.variance == pytest.approx(np.array(variances), abs=5e-7)


@pytest.mark.parametrize(("name", "beams", "sinrs", "value"), ANSWERS)
def test_the_worked_example_to_its_digits(name, beams, sinrs, value):
    eta, *powers = map(np.array, EXAMPLES[name])
    gains, local = example(eta), LocalBeams(beams, pilot_length=2)
    assert formulas.sinrs(local, gains, eta, *powers) == pytest.approx(sinrs, abs=5e-7)
    assert sinrs_of(local, gains, eta, *powers) == pytest.approx(sinrs, abs=5e-7)
    assert local.optimise(gains, eta, iterations=50).value == pytest.approx(value, abs=5e-7)
    assert local.optimise(gains, eta).value == pytest.approx(value, rel=1e-4)


def simulated_sinrs(local, gains, eta, ap_powers_w, ue_powers_w, blocks, rng):
    """Send pilots and a symbol through each block's fading. Only the pilots and whom to null come from `formulas`."""

    def normal(*shape):
        return rng.standard_normal((blocks, *shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    (ues, aps), m, uplink = gains.gain_ue_ap.shape, gains.ap_antennas, gains.uplink
    known = formulas.statistics(local, gains)
    h = normal(ues, aps, m) * np.sqrt(gains.gain_ue_ap / gains.noise_w)[..., None]
    holders = np.arange(local.pilot_length)[:, None] == known.pilots
    heard = np.sqrt(local.pilot_length * local.pilot_power_w) * np.einsum("pk,bklm->bplm", holders, h)
    heard += normal(local.pilot_length, aps, m)
    beams = heard[:, known.pilots]  # an MMSE estimate is a multiple of what is heard on its pilot
    for k, ap in np.argwhere(known.zero_forced):
        others = set(known.pilots[known.zero_forced[:, ap] & (uplink == uplink[k])]) - {known.pilots[k]}
        span = heard[:, [known.pilots[k], *others], ap].swapaxes(1, 2)
        beams[:, k, ap] = (span @ np.linalg.inv(span.conj().swapaxes(1, 2) @ span))[..., 0]
    beams /= np.sqrt((np.abs(beams) ** 2).sum(axis=3).mean(axis=0))[..., None]

    symbols = np.exp(2j * np.pi * rng.random((blocks, ues)))
    from_ues = np.sqrt(ue_powers_w) * symbols
    from_aps = np.einsum("kl,bklm,bk->blm", np.sqrt(ap_powers_w), beams, symbols)
    # Through an i.i.d. Rayleigh link, a vector arrives as white noise of its own power.
    leaked = (np.abs(from_aps) ** 2).sum(axis=2) @ gains.gain_ap_ap.T / gains.noise_w
    at_aps = (
        np.einsum("bklm,bk->blm", h, from_ues) + np.sqrt(leaked)[..., None] * normal(aps, m) + normal(aps, m)
    )
    between_ues = normal(ues, ues) * np.sqrt(gains.gain_ue_ue / gains.noise_w)
    at_ues = np.einsum("bklm,blm->bk", h.conj(), from_aps) + np.einsum("bki,bi->bk", between_ues, from_ues)
    at_ues += normal(ues)

    sinrs = []
    for k, cluster in enumerate(formulas.clusters(local, gains, eta)):
        outputs = (beams[:, k].conj() * at_aps).sum(axis=2)[:, cluster] if uplink[k] else at_ues[:, [k]]
        mean = (outputs * symbols[:, [k]].conj()).mean(axis=0)
        rest = outputs - mean * symbols[:, [k]]
        sinrs.append((mean.conj() @ np.linalg.solve(rest.T @ rest.conj() / blocks, mean)).real)
    return np.array(sinrs)


@pytest.mark.slow
@pytest.mark.parametrize("beams", ["mr", "pzf"])
def test_the_closed_forms_are_the_sinrs_of_simulated_symbols(beams):
    rng = np.random.default_rng(0)
    serving, between_aps, between_ues = (
        10 ** rng.uniform(0, 1.5, shape) for shape in ((7, 6), (6, 6), (7, 7))
    )
    gains = Gains(serving, between_aps / 8, between_ues, [1, 0, 1, 0, 1, 0, 1], 1.0, 1.0, 0.5, 6)
    local, eta = LocalBeams(beams, 2, 3, pilot_power_w=1.0, strong_share=0.8), np.arange(6) % 2 == 0
    plan = local.optimise(gains, eta)
    arguments = eta, plan.ap_powers_w, plan.ue_powers_w
    simulated = simulated_sinrs(local, gains, *arguments, 30_000, rng)
    assert sinrs_of(local, gains, *arguments) == pytest.approx(simulated, rel=0.04)


@pytest.mark.filterwarnings("ignore:no path to any AP")
def test_the_compiled_rates_are_those_of_the_formulas():
    for seed in range(80):
        gains, eta, local, _ = draw_local_case(seed)
        powers = random_powers(local, gains, eta, np.random.default_rng(seed))
        assert np.array_equal(local.clusters(gains, eta), formulas.clusters(local, gains, eta)), seed
        expected = formulas.rates(local, gains, eta, *powers)
        assert local.rates(gains, eta, *powers) == pytest.approx(expected, rel=1e-8, abs=0), seed


def test_a_far_louder_ue_on_the_same_pilot_costs_no_digits():
    weak, loud = 1e3, 1e21
    gains = Gains([[weak], [loud]], [[0]], np.zeros((2, 2)), [1, 1], 1.0, 1.0, 1.0, 4)
    local = LocalBeams("pzf", pilot_length=1, pilot_power_w=1.0)
    heard = 1 + weak + loud
    errors = weak * (1 + loud) / heard + loud * (1 + weak) / heard
    expected = 3 * weak**2 / heard / (3 * loud**2 / heard + errors + 1)
    assert sinrs_of(local, gains, [1], np.zeros((2, 1)), [1, 1])[0] == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_with_one_antenna_zero_forcing_is_maximum_ratio():
    gains, eta = Scenario(num_aps=16, num_ues=6).sample_gains(0), np.arange(16) % 2
    assert np.array_equal(
        LocalBeams("pzf").optimise(gains, eta).rates, LocalBeams("mr").optimise(gains, eta).rates
    )


def test_ties_go_to_the_lower_index():
    gains = Gains(np.ones((4, 5)), np.ones((5, 5)), np.ones((4, 4)), [0, 0, 0, 1], 1.0, 1.0, 1.0, 2)
    local, eta = LocalBeams("pzf", cluster=2, pilot_length=3), np.array([1, 0, 0, 0, 1], bool)
    powers = random_powers(local, gains, eta, np.random.default_rng(0))
    assert local.clusters(gains, eta)[0].tolist() == [False, True, True, False, False]
    assert formulas.statistics(local, gains).pilots.tolist() == [0, 1, 2, 0]
    assert formulas.statistics(local, gains).zero_forced[:, 0].tolist() == [True, False, False, True]
    assert local.rates(gains, eta, *powers) == pytest.approx(formulas.rates(local, gains, eta, *powers))


@pytest.mark.parametrize(
    ("ap_changes", "ue_changes", "message"),
    [
        ({(0, 0): 0.9}, {}, "AP 0 exceeds its limit of 1 W"),
        ({}, {1: 0.2}, "UE 1 exceeds its limit of 0.1 W"),
        ({}, {2: 0.1}, "UE 2 is in downlink"),
        ({(1, 1): 0.1}, {}, "UE 1 is in uplink"),
        ({(2, 1): 0.1}, {}, "UE 2 has power at AP 1"),
        ({(0, 0): -0.1}, {}, "ap_powers_w must hold finite watts"),
        ({}, {1: np.nan}, "ue_powers_w must hold finite watts"),
    ],
)
def test_powers_that_are_not_feasible_are_refused(ap_changes, ue_changes, message):
    eta, of_aps, of_ues = map(np.array, EXAMPLES["A"])
    for powers, changes in ((of_aps, ap_changes), (of_ues, ue_changes)):
        for place, watts in changes.items():
            powers[place] = watts
    with pytest.raises(ValueError, match=message):
        LocalBeams().rates(example(eta), eta, of_aps, of_ues)


def test_powers_outside_a_cluster_or_of_another_shape_are_refused():
    eta, of_aps, of_ues = EXAMPLES["A"]
    with pytest.raises(ValueError, match="UE 0 has power at AP 2"):
        LocalBeams(cluster=1).rates(example(eta), eta, of_aps, of_ues)
    with pytest.raises(ValueError, match=r"ap_powers_w must have shape \(3, 3\)"):
        LocalBeams().rates(example(eta), eta, of_aps[0], of_ues)
