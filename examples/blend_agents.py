"""Average a trained agent's weights with those that it started from, so that it forgets less of what they knew.

python examples/blend_agents.py runs/taught one-step-v1 0.25 runs/blended
"""

import argparse
from pathlib import Path

from cellfree_gym.agents import load_agent
from cellfree_gym.train.assessment import NetworkAssessment
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.settings import Settings

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("trained")
parser.add_argument("start")
parser.add_argument("share", type=float, help="of the start's weights")
parser.add_argument("out", type=Path)
flags = parser.parse_args()
if flags.out.exists():
    parser.error(f"{flags.out} exists")

trained, start = load_agent(flags.trained), load_agent(flags.start).network.state_dict()
weights = {name: own.lerp(start[name], flags.share) for name, own in trained.network.state_dict().items()}
trained.network.load_state_dict(weights)
scores = NetworkAssessment(Environments(Settings.from_stored(trained.card["settings"]))).test(trained)[0]
trained.card.update(scores=scores, blended_with={"agent": flags.start, "share": flags.share})
trained.save(flags.out)
print(f"Wrote {flags.out}")
