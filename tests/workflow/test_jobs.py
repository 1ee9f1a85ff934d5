"""The parts behind a job, without Snakemake."""

import hashlib
import os
import resource
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
import yaml
from snakemake.utils import update_config

import crdipole as cd
from crdipole.io.download import download
from crdipole.io.stored import from_json, read_json, write_json
from crdipole.study.jobs import file_states, worker
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.plan import Plan
from crdipole.study.jobs.records import Records
from crdipole.study.settings import Ensemble
from driving import serving
from helpers import ROOT


def plan_with(changes):
    settings = yaml.safe_load((ROOT / "config.yaml").read_bytes())
    update_config(settings, changes)
    return Plan(settings)


def test_settings_come_back_from_json_as_they_were(tmp_path):
    for point in plan_with({}).points.values():
        write_json(tmp_path / "settings.json", asdict(point.ensemble))
        assert from_json(Ensemble, read_json(tmp_path / "settings.json")) == point.ensemble


@pytest.mark.parametrize("size", [10, 3 * 2**20])
@pytest.mark.parametrize("place", [0, -1])
def test_a_record_holds_for_one_digest_and_one_content(tmp_path, size, place):
    records, file, content = Records(tmp_path), tmp_path / "file", bytearray(size)
    file.write_bytes(content)
    records.write(str(file), "digest", "run")
    assert records.is_current(str(file), "digest")
    assert not records.is_current(str(file), "another")
    content[place] = 1
    file.write_bytes(content)
    assert not records.is_current(str(file), "digest")


def test_a_large_file_is_read_again_only_after_a_write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(file_states, "_LARGE", 1)
    (path := tmp_path / "events").write_text("one")
    first, times = file_states.state_of(path), path.stat()
    with monkeypatch.context() as patch:
        patch.setattr(file_states, "sha256_of", None)
        file_states._state.cache_clear()
        assert file_states.state_of(path) == first
    while path.stat().st_ctime_ns == times.st_ctime_ns:
        path.write_text("two")
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert first.has_changed()
    assert file_states.state_of(path).sha256 == hashlib.sha256(b"two").hexdigest()


def test_a_cluster_gets_long_jobs_and_its_batches_then_serve_at_home(tmp_path):
    plan = plan_with({"only": "dipole", "scenarios": {"dipole": {"skies": 300_000}}})
    point, records, scripts = plan.points["dipole"], Records(tmp_path), ROOT / "workflow/scripts"
    assert 500 <= Batches(plan, scripts, records).division.sizes["dipole"] <= 5000
    assert Batches(plan_with({}), scripts, records).division.sizes["dipole"] == 100
    cluster = Batches(plan, scripts, records, job_seconds=300)
    assert 2 <= len(cluster.names(point)) <= 6
    assert [len(shared.methods) for shared in cluster.division.shared] == [3]

    skies, call = cluster.skies("dipole", "0000000"), point.ensemble.methods[0]
    file = tmp_path / "scenarios/dipole/fits" / call.name / "0000000.npy"
    file.parent.mkdir(parents=True)
    np.save(file, np.zeros(skies.count, bool))
    records.write(str(file), cluster.digest(skies, point.ensemble.sites, call), "run")
    assert Batches(plan, scripts, records).division.sizes == cluster.division.sizes
    chosen = plan_with({"only": "dipole", "batch_size": 7})
    assert Batches(chosen, scripts, records, job_seconds=300).division.sizes == {"dipole": 7}


def test_a_cluster_job_takes_many_small_points(tmp_path):
    vary = {"dipole.ra": list(range(320))}
    plan = plan_with({"only": "dipole", "scenarios": {"dipole": {"skies": 2000, "vary": vary}}})
    division = Batches(plan, ROOT / "workflow/scripts", Records(tmp_path), 300).division
    assert [point for job in division.packed for point in job.points] == list(plan.points)
    assert 3 <= len(division.packed) <= 12
    assert not division.shared


def test_a_job_runs_by_itself_where_there_is_no_worker(tmp_path):
    (tmp_path / "script.py").write_text("import sys, numpy; sys.exit(len(sys.argv[1]))")
    words = [worker.CLIENT, tmp_path / "no worker", tmp_path / "script.py", "seven.."]
    assert subprocess.run([sys.executable, "-I", "-S", *words]).returncode == 7


def test_a_url_may_have_any_letters_and_a_full_disk_is_called_one(tmp_path):
    content = bytes(100_000)
    (tmp_path / "données 1.csv").write_bytes(content)
    sha256, limits = hashlib.sha256(content).hexdigest(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with serving(tmp_path) as (address, _):
        for name in ("données 1.csv", "donn%C3%A9es%201.csv"):
            download(f"{address}/{name}", sha256, tmp_path / "copy")
            assert (tmp_path / "copy").read_bytes() == content
        with pytest.raises(cd.InputError, match=r"Cannot fetch .*404"):
            download(f"{address}/absent", sha256, tmp_path / "copy")
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
        try:
            with pytest.raises(cd.InputError, match=r"Cannot write .*Free some space"):
                download(f"{address}/{name}", sha256, tmp_path / "copy")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
