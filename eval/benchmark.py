"""Compare methods on the same networks. This script is `cellfree-gym benchmark`; `--help` lists its flags."""

import sys

if __name__ == "__main__":
    from cellfree_gym.cli.main import main

    main(["benchmark", *sys.argv[1:]])
