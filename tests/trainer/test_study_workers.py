"""Where a study runs changes none of its figures, and workers that fail are reported."""

import os
import subprocess
import sys
from contextlib import ExitStack

import dask.config
import pytest

from h2sched import InputError
from tests.made_up_years import ZONE, made_up_history
from trainer.fitting.model import unwatched
from trainer.study import workers
from trainer.study.documents import StudyOptions
from trainer.study.sizing import study

ONE_VOLUME = {"timezone": ZONE, "fuzzy": "published", "volume_shares": [0.4], "seed": 7}


def test_local_cores_give_the_same_figures():
    history = made_up_history(2021, 2021)
    options = StudyOptions(**ONE_VOLUME, controllers=["reservation"], period="quarter", scenarios=3)
    assert study(history, options, workers=2) == study(history, options, workers=1)


def local_cluster(**options):
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return LocalCluster(processes=False, protocol="tcp", host="127.0.0.1", **quiet, **options)


def test_a_cluster_gives_the_same_figures_though_a_worker_is_killed(tmp_path):
    options = StudyOptions(**ONE_VOLUME, controllers=["steady"], scenarios=50)
    with local_cluster(n_workers=0) as cluster, ExitStack() as stack:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "dask", "worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes = [
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        cluster.wait_for_workers(2, timeout=60)
        finished = []

        def kill_one_midway():
            finished.append(True)
            if len(finished) == 2:
                processes[0].kill()

        found = study(
            made_up_history(), options, scheduler=address, task=lambda *_: kill_one_midway
        )
        assert [process.poll() for process in processes] == [-9, None]
    assert found == study(made_up_history(), options, workers=1)


def test_workers_that_pause_for_memory_end_the_study_with_a_cure(monkeypatch):
    monkeypatch.setattr(workers, "WAIT_S", 1.0)
    with (
        local_cluster(n_workers=1, memory_limit="1MB") as cluster,
        pytest.raises(InputError, match=r"paused.*--memory-limit"),
    ):
        study(made_up_history(), StudyOptions(**ONE_VOLUME), scheduler=cluster.scheduler_address)


def test_workers_that_are_killed_end_the_study_with_a_cure():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.raises(InputError, match=r"died.*--workers 1"),
        workers.start_workers(None, 2, None, unwatched) as pool,
    ):
        pool.gather("Running", [pool.submit(lambda history: os._exit(9))])
