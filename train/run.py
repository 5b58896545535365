"""One training run and its folder: the agent, logs, a learning curve, a map and a table."""

import shutil
import sys
import time
import warnings
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from tqdm import tqdm

from ..agents import Agent, load_agent
from ..agents.files import CARD, read_tensors, write_agent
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
from .resuming import PROBES, as_begun, check_unchanged
from .scores import scores_table
from .settings import Settings

TABLE = "results.md"
_CURVE_POINTS = 20
_CHECKPOINT_SECONDS = 20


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
        card.update(steps=self.model.num_timesteps, seconds=round(card["seconds"] + now - self._saved_at, 1))
        parts = {"weights": self.agent.network.state_dict(), "optimizer": learner_state(self.model)}
        write_agent(self.folder, card, parts)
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
            earlier = load_agent(folder / CARD).card if resume else {}
            # A run that began on all the files of a folder goes on with them, and its table says so.
            files = {}
            if not resume or "splits" in earlier or settings.channels:
                files = envs.hold_out_files(earlier)
            if resume:
                check_unchanged(folder, earlier, settings, envs)
            if "scores" in earlier and earlier["steps"] >= settings.timesteps:
                return load_agent(folder / CARD)
            return _train(settings, envs, folder, earlier, files, progress)
        finally:
            lock.release()
            torch.set_num_threads(torch_threads)


def _train(
    settings: Settings,
    envs: Environments,
    folder: Path,
    earlier: dict[str, Any],
    files: dict[str, Any],
    show_progress: bool,
) -> Agent:
    probes = envs.probe()
    assessment: Assessment = envs.kind.load("assessment")(envs)
    done = earlier.get("steps", 0)
    learner = make_learner(settings, envs, done)
    if earlier:
        restore_learner(learner, read_tensors(folder / CARD, earlier, "optimizer"))
    else:
        if settings.init is not None:
            start_from(actor(learner, settings, envs), load_agent(settings.init))
        shutil.rmtree(folder / "tensorboard", ignore_errors=True)
    learner.num_timesteps = done
    learner.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
    card: dict[str, Any] = {
        "task": envs.kind.name,
        "policy": settings.chosen_policy.network,
        "objective": envs.task.objective if envs.task else settings.objective,
        "architecture": architecture(settings, envs),
        "command": settings.command(),
        "seed": settings.seed,
        "steps": done,
        "seconds": earlier.get("seconds", 0.0),
        "versions": {name: version(name) for name in ("cellfree-gym", "stable-baselines3", "torch")},
        "settings": stored(settings),
        "curve": earlier.get("curve", []),
        PROBES: probes,
        **files,
    }
    if "after_imitation" in earlier:
        card["after_imitation"] = earlier["after_imitation"]
    if envs.task and isinstance(envs.task.engine, LocalBeams):  # they shape what the agent sees
        card["engine"] = stored(envs.task.engine)
    if envs.task and envs.task.quota not in (Quota(), Quota(0, 0)):
        card["quota"] = asdict(envs.task.quota)
    agent = Agent(actor(learner, settings, envs), card)
    interval = 0.2 if sys.stderr.isatty() else 10
    try:
        with tqdm(
            total=settings.timesteps,
            initial=done,
            unit="step",
            mininterval=interval,
            disable=not show_progress,
        ) as progress:
            monitor = _Monitor(agent, assessment, folder, progress)
            learner.learn(max(settings.timesteps - done, 0), monitor, reset_num_timesteps=False)
    finally:
        learner.logger.close()
    scores, *others = assessment.test(agent)
    assessment.draw(agent, folder / "map.png")
    plot_curve(card["curve"], settings.imitation_steps or 0, assessment, folder / "learning_curve.png")
    card.update(
        about=assessment.describe(), higher_is_better=assessment.higher_is_better, other_scores=others
    )
    table = opening(card["about"]) + "\n".join(
        scores_table(one, card["higher_is_better"]) for one in (scores, *others)
    )
    if stage := card.get("after_imitation"):
        table += f"\nAfter imitation and before PPO, the agent's mean was {stage['agent']['mean']:.3f}.\n"
    write_text(folder / TABLE, table)
    card["scores"] = scores
    write_agent(folder, card, {"weights": agent.network.state_dict(), "optimizer": learner_state(learner)})
    return agent
