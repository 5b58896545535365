"""One training run and its folder: the agent, logs, a learning curve, a map and a table."""

import shutil
import sys
import time
import warnings
from contextlib import closing
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from tqdm import tqdm

from ..agents import Agent, load_agent
from ..agents.files import CARD, Card, read_tensors, write_agent
from ..beamforming import LocalBeams, UnreachableUEWarning
from ..envs.registry import Kind, find_kind, resolve_task
from ..network import Quota
from ..support.checks import check_kind
from ..support.fields import stored
from ..support.storage import PathLike, hold_folder, user_path, write_text
from ..tasks import Task
from ..tasks.description import opening
from .assessment import Assessment
from .curve import plot_curve
from .environments import Environments, MakeEnv
from .learners import actor, architecture, learner_state, make_learner, restore_learner, start_from
from .notices import each_warning_once
from .pace import Pace
from .resuming import as_begun, take_over
from .scores import scores_table
from .settings import Settings

TABLE = "results.md"
_FINISHED = "This run had finished, so its table is the stored one, and names any files where they were then."
_CURVE_POINTS = 20
_CHECKPOINT_SECONDS = 20


def _write_checkpoint(folder: Path, agent: Agent, learner: BaseAlgorithm) -> None:
    write_agent(
        folder, agent.card, {"weights": agent.network.state_dict(), "optimizer": learner_state(learner)}
    )


class _Monitor(BaseCallback):
    """Shows progress, validates and writes checkpoints, always between one update and the next rollout."""

    def __init__(self, agent: Agent, assessment: Assessment, folder: Path, progress: tqdm) -> None:
        super().__init__()
        self.agent, self.assessment, self.folder, self.progress = agent, assessment, folder, progress
        self._saved_at = time.monotonic()
        self._pace = Pace(agent.card["settings"]["timesteps"], "timesteps")

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps, curve = self.model.num_timesteps, self.agent.card["curve"]
        self._pace.report(steps)
        self.progress.update(steps - self.progress.n)
        settings = self.agent.card["settings"]
        if curve and curve[-1][0] < settings.get("imitation_steps", 0) <= steps:
            self.agent.card["after_imitation"] = self.assessment.test(self.agent)[0]
            self._validate()
        elif not curve or steps - curve[-1][0] >= settings["timesteps"] / _CURVE_POINTS:
            self._validate()
        elif time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
            self._save()

    def _on_training_end(self) -> None:
        self.progress.update(self.progress.total - self.progress.n)
        self._validate()
        self.logger.dump(self.model.num_timesteps)

    def _validate(self) -> None:
        score = self.assessment.validate(self.agent)
        self.agent.card["curve"].append([self.model.num_timesteps, round(score, 4)])
        self.logger.record("validation/score", score)
        self.progress.set_postfix(validation=f"{score:.3f}", refresh=False)
        self._save()

    def _save(self) -> None:
        card, now = self.agent.card, time.monotonic()
        card["steps"] = self.model.num_timesteps
        card["seconds"] = round(card["seconds"] + now - self._saved_at, 1)
        _write_checkpoint(self.folder, self.agent, self.model)
        self._saved_at = now


def _completed(settings: Settings, kind: Kind) -> Settings:
    """With the defaults that depend on the kind of environment."""
    # The name of a module that registers the kind must stay.
    env = settings.env if find_kind(settings.env) is kind else kind.name
    share = replace(settings, env=env).chosen_policy.imitation_share
    if settings.imitation_steps is not None and share is None:
        raise ValueError(
            f"`imitation_steps=...` needs a teacher, which the {settings.policy} policy of {kind.name} lacks"
        )
    if settings.imitation_steps is None and share:
        settings = replace(settings, imitation_steps=int(round(share * settings.timesteps, 6)))
    return replace(settings, env=env, init=settings.init or kind.init)


def train(
    settings: Settings,
    folder: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
    make_env: MakeEnv | None = None,
    task: Task | None = None,
) -> Agent:
    """Train an agent, and test it. See docs/guides/train.md.

    Args:
        settings: What to train, on which networks, and for how long.
        folder: Where the agent, the logs, a learning curve, a map and a table of results are written. If it already
            holds a run, `resume` or `overwrite` must be true.
        resume: Whether the folder's run goes on from its checkpoint, to more timesteps if the settings ask for them.
        overwrite: Whether a new run replaces the one in the folder.
        threads: The number of threads that step the environments, by default one for each core.
        progress: Whether to show a progress bar.
        make_env: A function that returns a new environment at each call, in place of the settings' id. It gets the
            task and the settings' environment options as keywords, if there are any.
        task: A `Task`, which goes to the environment whole.

    Returns:
        The trained agent, whose `card` has its scores.
    """
    folder, torch_threads = user_path(folder), torch.get_num_threads()
    check_kind("settings", settings, Settings)
    if resume and overwrite:
        raise ValueError("`resume=True` and `overwrite=True` contradict each other")
    with each_warning_once():
        warnings.simplefilter("ignore", UnreachableUEWarning)  # blocked links make them routine
        settings = as_begun(settings, folder) if resume else settings
        if task is not None and settings.env_id is None and settings.env == Settings.env:
            settings = replace(settings, env_id=resolve_task(task)[0])
        envs = Environments(settings, make_env, threads, task)
        settings = _completed(replace(settings, env_id=settings.environment_id), envs.kind)
        lock = hold_folder(folder)
        try:
            # The tensors are small, and on a busy machine torch's threads would mostly wait on each other.
            torch.set_num_threads(1)
            if (folder / CARD).exists() and not (resume or overwrite):
                raise ValueError(
                    f"{folder} already holds a run: pass `resume=True` or `overwrite=True`, or choose another "
                    "`folder=...`"
                )
            card, earlier = _new_card(settings, envs), load_agent(folder / CARD) if resume else None
            if earlier is None:
                envs.hold_out_files(card)
            else:
                take_over(card, earlier.card, folder, settings, envs)
                if "scores" in earlier.card and card["steps"] >= settings.timesteps:
                    if progress:
                        tqdm.write(_FINISHED, sys.stderr)
                    return earlier
            return _train(settings, envs, folder, card, earlier, progress)
        finally:
            lock.release()
            torch.set_num_threads(torch_threads)


def _new_card(settings: Settings, envs: Environments) -> Card:
    card = Card(
        task=envs.kind.name,
        policy=settings.chosen_policy.network,
        objective=envs.task.objective if envs.task else settings.objective,
        architecture=architecture(settings, envs),
        command=settings.command(),
        seed=settings.seed,
        steps=0,
        seconds=0.0,
        versions={name: version(name) for name in ("cellfree-gym", "stable-baselines3", "torch")},
        settings=stored(settings),
        curve=[],
    )
    if settings.sites and settings.init:
        card["init_sha256"] = load_agent(settings.init).card["files"]["weights"]["sha256"]
    if envs.task and isinstance(envs.task.engine, LocalBeams):
        card["engine"] = stored(envs.task.engine)
    if envs.task and envs.task.quota not in (Quota(), Quota(0, 0)):
        card["quota"] = asdict(envs.task.quota)
    return card


def _train(
    settings: Settings,
    envs: Environments,
    folder: Path,
    card: Card,
    earlier: Agent | None,
    show_progress: bool,
) -> Agent:
    card["probes"] = envs.probe()
    assessment: Assessment = envs.kind.load("assessment")(envs)
    learner = make_learner(settings, envs, card["steps"])
    agent = Agent(actor(learner, settings, envs), card)
    if earlier:
        restore_learner(learner, read_tensors(folder / CARD, earlier.card, "optimizer"))
    else:
        if settings.init is not None:
            start_from(agent.network, load_agent(settings.init))
        shutil.rmtree(folder / "tensorboard", ignore_errors=True)
    learner.num_timesteps = done = card["steps"]
    learner.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
    interval = 0.2 if sys.stderr.isatty() else 10
    progress = tqdm(
        total=settings.timesteps, initial=done, unit="step", mininterval=interval, disable=not show_progress
    )
    with closing(learner.logger), progress:
        monitor = _Monitor(agent, assessment, folder, progress)
        learner.learn(max(settings.timesteps - done, 0), monitor, reset_num_timesteps=False)
    _report(agent, assessment, folder)
    _write_checkpoint(folder, agent, learner)
    return agent


def _stages(card: Card) -> list[dict[str, Any]]:
    """How much of the validation score the first weights had, and how much imitation and PPO added."""
    settings, curve = card["settings"], card["curve"]
    taught = next((point for point in curve if point[0] >= settings.get("imitation_steps", 0)), curve[-1])
    return [
        {"stage": f"start from {settings.get('init', 'new weights')}", "steps": 0, "validation": curve[0][1]},
        {"stage": "imitation", "steps": taught[0], "validation": taught[1]},
        {"stage": "PPO", "steps": curve[-1][0] - taught[0], "validation": curve[-1][1]},
    ]


def _report(agent: Agent, assessment: Assessment, folder: Path) -> None:
    """Test the agent, write the pictures and the table, and put the scores on its card."""
    card, tests = agent.card, assessment.test(agent)
    assessment.draw(agent, folder / "map.png")
    imitation_steps = card["settings"].get("imitation_steps", 0)
    plot_curve(card["curve"], imitation_steps, assessment, folder / "learning_curve.png")
    card["about"], card["higher_is_better"] = assessment.describe(), assessment.higher_is_better
    card["scores"], card["other_scores"] = tests[0], tests[1:]
    card["stages"] = _stages(card)
    table = opening(card["about"]) + "\n".join(scores_table(one, card["higher_is_better"]) for one in tests)
    if stage := card.get("after_imitation"):
        table += f"\nAfter imitation and before PPO, the agent's mean was {stage['agent']['mean']:.3f}.\n"
    write_text(folder / TABLE, table)
