"""Workers run the caller's code or none, and their failures come back with the cause."""

import contextlib
import functools
import importlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cellfree_gym.eval import cluster, parcel
from cellfree_gym.eval.jobs import Job, Workers, run_jobs
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import Scoring, run_benchmark
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Scenario
from cellfree_gym.support.own_code import OwnFunction, after_import, forget_modules

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
LAW = """
from cellfree_gym.network import Propagation
class Law(Propagation):
    def gain_db(self, links): return links.shadowing - {}
"""
ENVIRONMENT = """
import gymnasium
class Mine(gymnasium.Env):
    action_space = observation_space = gymnasium.spaces.Discrete({})
gymnasium.register("Mine-v0", Mine)
"""


@pytest.fixture(autouse=True)
def own_folder(cli, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    forget_modules([Path.cwd()])


class Cluster:
    """A scheduler with one worker that nothing restarts."""

    def __init__(self, folder, **environment):
        file, self.processes = folder / "scheduler.json", []
        self._start(folder, "-m", "distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", file)
        worker = ("-m", "distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny")
        self._start(folder, *worker, "--scheduler-file", file, **environment)
        with distributed.Client(scheduler_file=str(file), set_as_default=False, timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
        self.workers = Workers(scheduler=json.loads(file.read_text())["address"])

    def _start(self, folder, *args, **environment):
        command = [sys.executable, *args, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=folder, env=os.environ | environment))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running.workers
        assert [process.poll() for process in running.processes] == [None, None]


@pytest.fixture(params=["dask", "local"])
def workers(request):
    return request.getfixturevalue("dask") if request.param == "dask" else Workers(2)


def write(**modules):
    for name, text in modules.items():
        Path(f"{name}.py").write_text(text)
    importlib.invalidate_caches()


def row(*functions):
    return {"values": [function() for function in functions]}


def run(workers, *functions):
    jobs = [Job(key, row, functions) for key in "ab"]
    return run_jobs(jobs, "out", {}, workers, overwrite=True)[-1]["values"]


def size_of_own_environment():
    from cellfree_gym.envs.registry import make_env

    return int(make_env("world:Mine-v0").action_space.n)


def test_each_run_on_one_cluster_has_the_code_of_its_time(dask):
    for value in 1, 22:
        write(
            law=f"import helper\nclass Law:\n def gain(self): return helper.GAIN + {value}",
            helper=f"GAIN = {value}",
            mine="def f():\n import late\n print('a job may print')\n return late.VALUE",
            late=f"VALUE = {value}",
            world=ENVIRONMENT.format(value),
        )
        named = OwnFunction.named("mine:f")
        law = importlib.import_module("law").Law()
        assert run(dask, law.gain, named, size_of_own_environment) == [2 * value, value, value]


def test_an_edited_law_gives_its_own_rows_on_the_same_cluster(dask):
    values = []
    for loss_db in 80, 120:
        write(law=LAW.format(loss_db))
        forget_modules([Path.cwd()])  # as a new script would
        law = importlib.import_module("law").Law()
        networks = Networks(1, Scenario(num_aps=4, num_ues=2, propagation=law))
        there, here = (
            read_rows(run_benchmark("share", networks, folder, Scoring("fp"), workers, overwrite=True))
            for folder, workers in (("there", dask), ("here", 1))
        )
        assert [row["own"] for row in there] == [row["own"] for row in here]
        values.append(there[0]["own"]["geomean"])
    assert values[0] > 2 * values[1]


def test_a_worker_ends_a_process_that_has_no_more_jobs(dask, monkeypatch):
    psutil = pytest.importorskip("psutil")  # Dask needs it
    monkeypatch.setattr(cluster, "_IDLE_S", 0.5)
    (pid,) = run(dask, os.getpid)
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait(120)
    assert not psutil.pid_exists(pid)


def test_an_object_goes_as_it_is_in_memory(dask):
    write(law="class Law:\n def gain(self): return 1")
    law = importlib.import_module("law").Law()
    write(law="class Law:\n def gain(self): return 22")
    assert run(dask, law.gain) == [1]


def test_an_object_whose_module_cannot_be_copied_goes_by_name_unless_it_was_edited(monkeypatch):
    source = "import threading\nLOCK = threading.Lock()\ndef gain():\n with LOCK: return 1"
    write(law=source)
    gain = importlib.import_module("law").gain
    monkeypatch.setattr(parcel, "_IMPORTED_AT", time.time())
    assert run(Workers(2), gain) == [1]
    write(law=source + "1")
    with pytest.raises(ValueError, match="edited after this process began"):
        run(Workers(2), gain)


def test_an_environments_module_is_read_again_for_the_next_run():
    for value in 1, 22:
        write(world=f"VALUE = {value}")
        assert run(Workers(1), lambda: after_import("world:") or sys.modules["world"].VALUE) == [value]


def test_an_edit_during_the_run_stores_no_row(workers):
    write(
        mine="def f():\n import late\n open('late.py', 'a').write('#')\n return late.VALUE", late="VALUE = 1"
    )
    with pytest.raises(ValueError, match=r"late\.py was edited during the run"):
        run(workers, OwnFunction.named("mine:f"))
    assert read_rows("out") == []


def test_a_workers_other_copy_of_a_module_is_refused(dask):
    Path("elsewhere").mkdir()
    write(late="VALUE = 1", **{"elsewhere/late": "VALUE = 2"})

    def as_on_another_machine():
        sys.path.insert(0, os.path.abspath("elsewhere"))
        return importlib.import_module("late").VALUE

    with pytest.raises(ValueError, match=r"late\.py differs from"):
        run(dask, as_on_another_machine)


FAILURES = {
    "raise Odd(1, 2)": r"Odd\(1\) at .*, line 6, in f",
    "os._exit(7)": "exited with status 7",
}


@pytest.mark.parametrize("body", FAILURES)
def test_a_failure_comes_back_with_its_cause(workers, body):
    odd = "class Odd(Exception):\n def __init__(self, a, b):\n  super().__init__(a)\n  self.lock = threading.Lock()"
    write(mine=f"import os, sys, threading\n{odd}\ndef f(): {body}")
    with pytest.raises((ValueError, OSError), match=FAILURES[body]):
        run(workers, importlib.import_module("mine").f)


def test_a_library_that_only_the_caller_has_gives_status_2(dask, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "rare_library", os)
    write(mine="import rare_library\ndef f(): return 1")
    status, printed = cli("benchmark", "--methods", "mine:f", "--networks", 1, "--scheduler", dask.scheduler)
    assert status == 2
    assert "No module named 'rare_library'" in printed


def test_sys_exit_in_this_process_is_an_error():
    write(mine="raise SystemExit")
    with pytest.raises(ValueError, match="cannot import mine"):
        OwnFunction.named("mine:f")
    with pytest.raises(ValueError, match=r"sys\.exit\(0\)"):
        run(Workers(1), functools.partial(sys.exit, 0))


def test_another_version_on_the_worker_is_refused_and_the_last_workers_end_is_noticed(
    root, tmp_path, monkeypatch
):
    copy = tmp_path / "other" / "cellfree_gym"
    for marker in root.glob("*/py.typed"):
        shutil.copytree(marker.parent, copy / marker.parent.name, ignore=shutil.ignore_patterns("shipped"))
    with Cluster(copy.parent, PYTHONPATH=str(copy.parent)) as running:
        with (copy / "network" / "laws.py").open("a") as file:
            file.write("# another commit\n")
        with pytest.raises(ValueError, match="another version of cellfree-gym"):
            run(running.workers, int)
        (copy / "eval" / "parcel.py").write_text("")
        with pytest.raises(ValueError, match="cannot run this version"):
            run(running.workers, int)
        for name in "network/laws.py", "eval/parcel.py":
            shutil.copy(root / name, copy / name)
        monkeypatch.setattr(cluster, "_WITHOUT_WORKERS_S", 0)
        with pytest.raises(OSError, match="all Dask workers are gone"):
            run(running.workers, functools.partial(os.kill, running.processes[1].pid, 9))
