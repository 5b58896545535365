"""Train an agent to choose the APs' directions, and compare it with simple rules and conventional TDD.

This script is `cellfree-gym train`. `--help` lists its flags, and docs/guides/train.md shows how to use them.

The algorithm is Stable-Baselines3's PPO on a graph network. Each network gets a group of actions, and their mean
reward is the baseline, in place of a critic. "The learning method" in docs/agents.md explains it, with references.
The code is in these files:

    train/run.py        a whole run: learning, validation, checkpoints and the final test
    train/collector.py  drawing a group of actions in each state, and their advantages
    train/one_step.py   the networks and the rewards of the one-step environments
    train/group_ppo.py  the PPO update
    train/imitation.py  the optional stage before PPO, which imitates a teacher
    train/learners.py   the learning rate's schedule and PPO's settings
    envs/kinds.py       the defaults of each kind of environment
    agents/graph.py     the policy
"""

import sys

if __name__ == "__main__":
    from cellfree_gym.cli.main import main

    main(["train", *sys.argv[1:]])
