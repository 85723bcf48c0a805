"""The store's disk fills in mid-sweep. It is a small file system that only this test's processes see."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.diary import Diary, complete, states_in
from tests.processes import Running, finish_sweep, start_sweep
from tests.sweeps import write_experiment

SHIFTS = [0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.fixture
def small_disk(tmp_path):
    """Its folder, the prefix under which a program sees it, and the path by which the test does."""
    folder = tmp_path / "disk"
    folder.mkdir()
    mounted = ("unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs -o size=32m none "$0" && exec "$@"')
    if not shutil.which("nsenter") or subprocess.run([*mounted, folder, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux mount namespaces, unshare and nsenter")
    with Running(*mounted, folder, "sh", "-c", "echo ready && exec sleep 3600") as holder:
        holder.wait_until(lambda: holder.out, "the mount")
        pid = holder.process.pid
        prefix = ("nsenter", f"--target={pid}", "--user", "--mount", "--preserve-credentials", f"--wd={tmp_path}")
        yield folder, prefix, Path(f"/proc/{pid}/root{folder}")


def test_a_full_disk_stops_the_sweep_and_loses_no_finished_trial(tmp_path, small_disk):
    store, prefix, seen = small_disk
    diary = Diary(tmp_path / "diary")
    experiment = write_experiment(tmp_path, search={"toy": diary.family(SHIFTS)})
    diary.hold(0.3)
    with start_sweep(experiment, "--workers", 1, "--store", store, prefix=prefix) as sweep:
        sweep.wait_until(lambda: diary.held_workers() and not list(seen.rglob("*.zip")), "two logged trials")
        with suppress(OSError), (seen / "filler").open("wb", buffering=0) as filler:
            while filler.write(bytes(4096)):
                pass
        diary.release()
        stopped = sweep.outcome()
    assert stopped.code == 1
    assert ": the disk is full.\nFinished trials are kept." in stopped.err
    assert "test (unfinished)" in stopped.out

    (seen / "filler").unlink()
    finish_sweep(experiment, "--workers", 1, "--store", store, "--resume", prefix=prefix)
    assert states_in(shutil.copytree(seen, tmp_path / "copy")) == complete(SHIFTS)
    assert diary.evaluations() == dict.fromkeys(SHIFTS, 1)
