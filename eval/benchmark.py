"""Compare methods with each other and with conventional TDD, on the same networks.

This script is `cellfree-gym benchmark`. `--help` lists its flags, and docs/benchmark.md shows how to add a method
of your own and explains the scores. The code is in these files:

    eval/one_step.py       scoring one method on one network
    eval/traffic.py        the same for an episode with traffic
    eval/benchmark_run.py  running and resuming all of those jobs
    eval/report.py         the tables and plots
"""

import sys

if __name__ == "__main__":
    from cellfree_gym.cli.main import main

    main(["benchmark", *sys.argv[1:]])
