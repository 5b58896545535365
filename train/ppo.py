"""Train an agent with PPO. This script is `cellfree-gym train`; `--help` lists its flags."""

import sys

if __name__ == "__main__":
    from cellfree_gym.cli.main import main

    main(["train", *sys.argv[1:]])
