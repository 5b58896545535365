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
from ..agents.files import CARD, read_card, read_tensors, write_agent
from ..beamforming import UnreachableUEWarning
from ..network import Quota
from ..support.checks import check_kind
from ..support.fields import stored
from ..support.own_objects import fingerprint, running
from ..support.storage import PathLike, hold_folder, user_path, write_text
from .assessment import ASSESSMENTS, Assessment
from .curve import plot_curve
from .environments import Environments, MakeEnv
from .learners import actor, architecture, learner_state, make_learner, restore_learner, start_from
from .settings import FIRST_IDS, OWN_POLICIES, Settings

TABLE = "results.md"
_CURVE_POINTS = 20
_CHECKPOINT_SECONDS = 20


class _Monitor(BaseCallback):
    """Shows progress, validates and writes checkpoints, always between one update and the next rollout."""

    def __init__(self, agent: Agent, assessment: Assessment, folder: Path, progress: tqdm) -> None:
        super().__init__()
        self.agent, self.assessment, self.folder, self.progress = agent, assessment, folder, progress
        self._saved_at = time.monotonic()

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps, curve = self.model.num_timesteps, self.agent.card["curve"]
        self.progress.update(steps - self.progress.n)
        settings = self.agent.card["settings"]
        if curve and curve[-1][0] < settings.get("imitation_steps", 0) <= steps:
            self.agent.card["after_imitation"] = self.assessment.test(self.agent).scores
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


def stored_settings(folder: PathLike) -> Settings:
    path = user_path(folder, CARD)
    if not path.is_file():
        raise ValueError(f"there is no checkpoint to resume in {folder}")
    try:
        settings = Settings(**read_card(path)["settings"])
        return replace(settings, env_id=settings.env_id or FIRST_IDS[settings.env])
    except (KeyError, TypeError):
        raise ValueError(f"{path} is damaged: it does not hold the settings of a run") from None


def _earlier_card(
    folder: Path, settings: Settings, code: str | None, resume: bool, overwrite: bool
) -> dict | None:
    """The card to go on from, if any. Refuses what would lose or mix up a run."""
    if resume:
        before = replace(stored_settings(folder), timesteps=settings.timesteps)
        card = load_agent(folder / CARD).card
        changed = [
            f"{name} was {old!r}" for name, old in asdict(before).items() if old != getattr(settings, name)
        ]
        if card.get("code_sha256") != code:
            changed.append("the code of your environment or reward was another")
        if changed:
            raise ValueError(f"{folder} cannot resume with other settings: {', '.join(changed)}")
        return card
    if (folder / CARD).exists() and not overwrite:
        raise ValueError(
            f"{folder} already holds a run: pass `resume=True` or `overwrite=True`, or choose another `folder=...`"
        )
    return None


def _completed(settings: Settings, kind: str, resumed: Path | None) -> Settings:
    """With the defaults that depend on the kind of environment. A resumed run keeps those that it began with."""
    settings = replace(settings, env=kind)
    if kind not in OWN_POLICIES:
        if settings.imitation_steps is not None:
            raise ValueError(f"`imitation_steps=...` applies only to refine and traffic-v1, not to {kind}")
        return settings
    if settings.imitation_steps is None:
        usual = stored_settings(resumed).imitation_steps if resumed else 2 * settings.timesteps // 3
        settings = replace(settings, imitation_steps=usual)
    return replace(settings, init=settings.init or "one-step") if kind == "refine" else settings


def train(
    settings: Settings,
    folder: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
    make_env: MakeEnv | None = None,
) -> Agent:
    """Train into `folder`. With `resume`, a run goes on from its checkpoint, to more timesteps if asked.

    `make_env` returns a new environment at each call, in place of the settings' id. It gets the settings'
    environment options as keywords, if there are any.
    """
    folder, torch_threads = user_path(folder), torch.get_num_threads()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreachableUEWarning)  # blocked links make them routine
        if check_kind("settings", settings, Settings).env_id is None:
            # A run stays on the id that it began on.
            env_id = stored_settings(folder).env_id if resume else settings.environment_id
            settings = replace(settings, env_id=env_id)
        envs = Environments(settings, make_env, threads)
        settings, own_code = _completed(settings, envs.kind, folder if resume else None), envs.own_code
        code, lock = fingerprint(own_code) if own_code else None, hold_folder(folder)
        try:
            # The tensors are small, and on a busy machine torch's threads would mostly wait on each other.
            torch.set_num_threads(1)
            earlier = _earlier_card(folder, settings, code, resume, overwrite)
            if earlier and "scores" in earlier and earlier["steps"] >= settings.timesteps:
                return load_agent(folder / CARD)
            with running(own_code):
                return _train(settings, envs, code, folder, earlier, progress)
        finally:
            lock.release()
            torch.set_num_threads(torch_threads)


def _train(
    settings: Settings,
    envs: Environments,
    code: str | None,
    folder: Path,
    earlier: dict | None,
    show_progress: bool,
) -> Agent:
    assessment: Assessment = ASSESSMENTS[settings.env](envs)
    done = earlier["steps"] if earlier else 0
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
        "task": settings.env,
        "policy": settings.policy_name,
        "objective": envs.task.objective if envs.task else settings.objective,
        "architecture": architecture(settings, envs),
        "command": settings.command(),
        "seed": settings.seed,
        "steps": done,
        "seconds": earlier["seconds"] if earlier else 0.0,
        "versions": {name: version(name) for name in ("cellfree-gym", "stable-baselines3", "torch")},
        "settings": stored(settings),
        "curve": earlier["curve"] if earlier else [],
    }
    if earlier and "after_imitation" in earlier:
        card["after_imitation"] = earlier["after_imitation"]
    if code:
        card["code_sha256"] = code
    if envs.task and not settings.has_queues and envs.task.quota != Quota():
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
    verdict = assessment.test(agent)
    assessment.draw(agent, folder / "map.png")
    plot_curve(card["curve"], settings.imitation_steps or 0, assessment, folder / "learning_curve.png")
    table = verdict.table
    if stage := card.get("after_imitation"):
        table += f"\nAfter imitation and before PPO, the agent's mean was {stage['agent']['mean']:.3f}.\n"
    write_text(folder / TABLE, table)
    card["scores"] = verdict.scores
    write_agent(folder, card, {"weights": agent.network.state_dict(), "optimizer": learner_state(learner)})
    return agent
