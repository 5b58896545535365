"""The named tasks: a fixed problem each, with an environment id, test networks and records."""

from typing import NamedTuple

from ..network import Pilots, Scenario
from ..support.checks import check_choice
from .sources import Cities, InTurn
from .task import Task


class NamedTask(NamedTuple):
    task: Task
    description: str
    test_networks: int = 100


TASK_TABLE = {
    "paper": NamedTask(Task(InTurn(Scenario(), (0.25, 0.5, 0.75))), "Table 1, with q of 0.25, 0.5 and 0.75"),
    "crowded": NamedTask(Task(Scenario(num_aps=32, num_ues=24)), "32 APs, 24 UEs"),
    "overloaded": NamedTask(Task(Scenario(num_aps=16, num_ues=32)), "16 APs, 32 UEs"),
    "arrays": NamedTask(Task(Scenario(num_aps=16, ap_antennas=4)), "16 APs of 4 antennas, 16 UEs"),
    "fairness": NamedTask(Task(objective="maxmin"), "Table 1, max-min"),
    "impaired": NamedTask(
        Task(Scenario(fronthaul_bits=8, ue_power_control=True), Pilots(16, 0.1)),
        "Table 1 with 16 pilots of 100 mW, 8 bits and power control",
    ),
    "city": NamedTask(Task(Cities()), "Ray-traced, 32 APs and 8 UEs", 24),
    "large": NamedTask(Task(Scenario(num_aps=256, num_ues=64, area_side=1000.0)), "256 APs, 64 UEs", 24),
}
TASKS = tuple(TASK_TABLE)


def named_task(name: str) -> Task:
    return TASK_TABLE[check_choice("task", name, TASK_TABLE)].task


def env_id_of(name: str) -> str:
    return f"CellFreeDTDD-{check_choice('task', name, TASK_TABLE).capitalize()}-v1"
