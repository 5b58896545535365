"""What the environments share: their options, seeding, scoring and rendering."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ..beamforming import Frame
from ..network import Network
from ..support.arrays import Bools
from ..support.checks import check_binary, check_choice, check_integer
from ..support.seeds import draw_training_seed
from ..support.storage import PathLike
from ..tasks import Task
from ..tasks.beamformers import CentralBeams
from .observation import Observation

if TYPE_CHECKING:
    from .viewer import Viewer

Reset = tuple[Observation, dict[str, Any]]
Step = tuple[Observation, float, bool, bool, dict[str, Any]]


def task_field(name: str) -> Any:
    """An attribute of an environment that is a field of its task."""

    def assign(env: "CellFreeEnv", value: Any) -> None:
        env.task = replace(env.task, **{name: value})

    return property(lambda env: getattr(env.task, name), assign)


class CellFreeEnv(gymnasium.Env[Any, np.ndarray]):
    """What the environments share. See docs/environment.md.

    Attributes:
        task: The `Task` that it poses.
        engine: The task's engine. Assigning to it changes the task.
        objective: The task's objective. Assigning to it changes the task.
        pilots: The task's `Pilots`, or None. Assigning to it changes the task.
        channels: The true network of the last reset or step.
        solution: What the last step achieved on that network, with its beams. It is None after a reset.
        metadata: Gymnasium's record of the render modes and of the frames per second.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012
    channels: Network
    beamformer: type = CentralBeams  # the class of the engines that it works with
    is_central = False  # whether it lacks a multi-agent form

    engine = task_field("engine")
    objective = task_field("objective")
    pilots = task_field("pilots")

    def __init__(self, task: Task, shape: tuple[int, ...], render_mode: str | None) -> None:
        self.task = task
        self.metadata = dict(self.metadata)  # Gymnasium 1.2's vector environments write into it
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.shape, self.num_aps = shape, shape[1]  # (K, L, M, N), and L
        self.action_space = spaces.MultiBinary(self.num_aps)
        self.solution: Frame | None = None
        self._running = False
        self._viewer: Viewer | None = None

    @classmethod
    def _checked(cls, task: Task) -> Task:
        if not isinstance(task.beamformer, cls.beamformer):
            raise ValueError(
                f"{cls.__name__} does not work with the engine {task.beamformer.name}. Local beams and mean gains "
                "are for CellFreeDTDDLocal-v0, and the other environments need instantaneous channels"
            )
        return task

    def _begin(self, seed: int | None, options: dict[str, Any] | None, allowed: tuple[str, ...]) -> int:
        """Start an episode. Returns its network's seed: the one given, or else a new training seed."""
        for name in options or ():
            check_choice("reset option", name, allowed)
        seed = None if seed is None else check_integer("seed", seed)
        super().reset(seed=seed)
        self.solution, self._running = None, True
        return draw_training_seed(self.np_random) if seed is None else seed

    def _check_action(self, action: np.ndarray) -> Bools:
        if not self._running:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        return check_binary("the action η", action, self.num_aps)

    def _result_info(self, feasible: bool = False) -> dict[str, Any]:
        """Some libraries need the keys of a step's `info` in that of a reset, where they claim no result."""
        if (solution := self.solution) is None:
            return {"rates": np.zeros(self.channels.num_ues), "feasible": False, "converged": False}
        return {"rates": solution.rates.copy(), "feasible": feasible, "converged": solution.converged}

    @property
    def outcome(self) -> Frame | None:
        """The solution that counts, which is that of the last step. It is None after a reset."""
        return self.solution

    def shared_parts(self) -> list[Any]:
        """Internal: what a copy of the environment need not copy."""
        interface = [self.spec, self.observation_space, self.action_space, self.np_random]
        return [*interface, self.task, self.solution, getattr(self, "channels", None)]

    def save_picture(self, path: PathLike, title: str = "") -> None:
        """Draw `outcome` as a map, with each AP's direction and each UE's rate. Call it after a step.

        Args:
            path: The picture's file, such as "map.png".
            title: The text above the map.
        """
        from .viewer import save_map  # matplotlib loads only when something is drawn

        if self.outcome is None:
            raise ValueError("there is no solution to draw yet: call step() before save_picture()")
        save_map(path, self.channels, self.outcome, title)

    def _title(self) -> str:
        """That of a rendered map. Without one, it names the geometric mean."""
        return ""

    def _show_if_human(self) -> None:
        if self.render_mode == "human":
            self.render()

    def render(self) -> Any:
        """The map, with each AP's direction and each UE's rate: an RGB array, or a window."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode, such as 'rgb_array'")
            return None
        if not hasattr(self, "channels"):
            raise gymnasium.error.ResetNeeded("call reset() before render()")
        if self._viewer is None:
            from .viewer import Viewer  # matplotlib loads only when something is drawn

            self._viewer = Viewer(window=self.render_mode == "human")
        self._viewer.show(self.channels, self.solution, self._title())
        return self._viewer.present(1 / self.metadata["render_fps"])

    def close(self) -> None:
        """Close the figure or the window that `render` opened, if there is one."""
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_viewer": None}
