"""The named tasks: a fixed problem each, with an environment id, test networks and records."""

from typing import Any, NamedTuple

from ..beamforming import LocalBeams
from ..network import Pilots, Scenario
from ..support.checks import check_choice
from .sources import Cities, CycledShares
from .task import Task


class NamedTask(NamedTuple):
    """An entry of `TASK_TABLE`.

    Attributes:
        task: What is being solved.
        description: A few words for listings.
        test_networks: The number of its test networks, each of which has a record.
        shows_radio: Whether its environment is `CellFreeDTDDRadio-v0`, which shows the radio and the sub-bands.
    """

    task: Task
    description: str
    test_networks: int = 100
    shows_radio: bool = False


# Ten bits keep the SINRs of a line of sight within what a radio can use.
_RADIOS: dict[str, Any] = {"fronthaul_bits": 10, "ue_power_control": True}
_OFFICE = Scenario(
    24,
    10,
    propagation="office",
    area_side=120,
    area_depth=50,
    ap_height=1.5,
    ap_power_w=0.25,
    ue_power_w=0.2,
    **_RADIOS,
)
_STREET = Scenario(36, 16, propagation="street", ap_height=8.5, **_RADIOS)
_HALL = Scenario(
    18,
    18,
    ap_antennas=2,
    uplink_fraction=2 / 3,
    propagation="factory",
    area_side=120,
    area_depth=60,
    ap_height=6.5,
    ap_power_w=0.25,
    ue_power_w=0.2,
    radio="nr",
    subbands=4,
    bandwidth_hz=100e6,
    noise_dbm=-89.0,
    **_RADIOS,
)

TASK_TABLE = {
    "paper": NamedTask(
        Task(CycledShares(Scenario(), (0.25, 0.5, 0.75))), "The paper's network, with q of 0.25, 0.5 and 0.75"
    ),
    "crowded": NamedTask(
        Task(Scenario(num_aps=32, num_ues=24)), "32 APs, 24 UEs; conventional TDD is better"
    ),
    "overloaded": NamedTask(
        Task(Scenario(num_aps=16, num_ues=32)), "16 APs, 32 UEs; conventional TDD is far better"
    ),
    "arrays": NamedTask(Task(Scenario(num_aps=16, ap_antennas=4)), "16 APs of 4 antennas, 16 UEs"),
    "fairness": NamedTask(Task(objective="maxmin"), "The paper's network, max-min"),
    "impaired": NamedTask(
        Task(Scenario(fronthaul_bits=8, ue_power_control=True), Pilots(16, 0.1)),
        "The paper's network with 16 pilots of 100 mW, 8 bits and power control",
    ),
    "city": NamedTask(Task(Cities()), "Ray-traced, 32 APs and 8 UEs", 24),
    "large": NamedTask(Task(Scenario(num_aps=256, num_ues=64, area_side=1000.0)), "256 APs, 64 UEs", 24),
    "busy": NamedTask(
        Task(Scenario(49, 28, ue_power_control=True)),
        "The paper's area with 49 APs, 28 UEs and power control",
    ),
    "office": NamedTask(Task(_OFFICE), "The 3GPP open office of 120 × 50 m, with 24 APs and 10 UEs"),
    "street": NamedTask(Task(_STREET), "3GPP street canyons in 500 × 500 m, with 36 APs and 16 UEs"),
    "hall": NamedTask(
        Task(_HALL),
        "A factory hall with 18 APs of 2 antennas, 18 UEs, 5G radios and 4 sub-bands",
        shows_radio=True,
    ),
    "local": NamedTask(
        Task(Scenario(64, 32, ap_antennas=4), engine=LocalBeams("pzf", cluster=8, pilot_length=16)),
        "Local beams from mean gains, with 64 APs of 4 antennas and 32 UEs",
    ),
    "metro": NamedTask(
        Task(
            Scenario(1024, 256, ap_antennas=4, area_side=2000.0),
            engine=LocalBeams("pzf", cluster=8, pilot_length=32),
        ),
        "The same with 1,024 APs and 256 UEs in 2 × 2 km",
        12,
    ),
}
"""A dict from each task's name to its `NamedTask`."""
TASKS = tuple(TASK_TABLE)
"""The names of the named tasks, which docs/tasks.md describes."""


def named_task(name: str) -> Task:
    """The `Task` that a name stands for.

    Args:
        name: One of `TASKS`.
    """
    return TASK_TABLE[check_choice("task", name, TASK_TABLE)].task


def env_id_of(name: str) -> str:
    return f"CellFreeDTDD-{check_choice('task', name, TASK_TABLE).capitalize()}-v1"
