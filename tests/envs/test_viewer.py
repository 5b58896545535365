"""The map of a network and its frame."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Frame, LocalBeams, beamform
from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnvV1
from cellfree_gym.envs.viewer import draw_map
from cellfree_gym.network import Scenario
from cellfree_gym.tasks import Task

SCENARIO = Scenario(num_aps=4, num_ues=4, area_side=100.0)


def marked_aps(axes, network):
    """The numbers of the APs under each entry of the legend."""
    places = network.ap_positions[:, :2].tolist()
    return {
        line.get_label(): [places.index(place) for place in line.get_xydata().tolist()]
        for line in axes.lines
        if line.get_label().startswith("AP")
    }


def drawn(network, frame):
    draw_map(axes := Figure().add_subplot(), network, frame)
    return axes


@pytest.mark.parametrize("engine", ["fp", LocalBeams()])
def test_each_ap_shows_what_it_does_in_the_slots_that_last(engine):
    task = Task(SCENARIO, engine=engine)
    network = task.draw(0).known
    etas, shares = ([1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 1, 1]), (0.6, 0.4, 0.0)
    slots = [task.design(network, eta, silent=[0, 0, 0, 1]).slots[0] for eta in etas]
    axes = drawn(
        network, Frame([replace(slot, share=share) for slot, share in zip(slots, shares, strict=True)])
    )
    expected = {"AP receives": [0], "AP sends": [1], "AP alternates": [2], "AP silent": [3]}
    assert marked_aps(axes, network) == expected
    assert axes.get_title().endswith("over 2 slots")


@pytest.mark.parametrize(("uplink_fraction", "label"), [(0.5, "AP alternates"), (0.0, "AP sends")])
def test_conventional_tdd_alternates_only_if_both_directions_have_ues(uplink_fraction, label):
    network = replace(SCENARIO, uplink_fraction=uplink_fraction).sample(0)
    assert marked_aps(drawn(network, allocate(network, "tdd")), network) == {label: [0, 1, 2, 3]}


def test_a_traffic_environment_shows_the_ap_that_is_switching_as_silent():
    env = CellFreeDTDDTrafficEnvV1(scenario=SCENARIO, full_buffer=True, switch_slots=1, pilot_length=4)
    env.reset(seed=0)
    env.step([1, 0, 1, 0])
    env.step([1, 0, 1, 1])
    expected = {"AP receives": [0, 2], "AP sends": [1], "AP silent": [3]}
    assert marked_aps(drawn(env.channels, env.outcome), env.channels) == expected


def test_a_picture_needs_a_step(tmp_path):
    env = CellFreeDTDDEnvV1(source=SCENARIO)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"call step\(\)"):
        env.save_picture(tmp_path / "map.png")


def test_the_maps_labels_do_not_collide():
    channels, figure = Scenario(num_ues=32).sample(0), Figure((3.5, 3.5))
    draw_map(
        axes := figure.add_axes((0.19, 0.21, 0.69, 0.69)), channels, beamform(channels, np.arange(64) % 2)
    )
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_bbox_patch().get_window_extent().padded(-1) for text in axes.texts]
    assert len(boxes) == 32
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 32
