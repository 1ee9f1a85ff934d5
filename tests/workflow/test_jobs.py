"""The parts behind a job, without Snakemake."""

import hashlib
import os
import resource
from dataclasses import asdict

import pytest
import yaml
from snakemake.utils import update_config

import crdipole as cd
from bookkeeping import checksums
from crdipole.io.download import download
from crdipole.io.stored import from_json
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.plan import Plan
from crdipole.study.settings import Ensemble
from driving import serving
from helpers import ROOT


def plan_with(changes):
    settings = yaml.safe_load((ROOT / "config.yaml").read_bytes())
    update_config(settings, changes)
    return Plan(settings)


def test_settings_come_back_from_params_as_they_were():
    for point in plan_with({}).points.values():
        assert from_json(Ensemble, asdict(point.ensemble)) == point.ensemble


def test_a_large_file_is_known_by_its_size_and_time_and_a_small_one_by_content(
    tmp_path, monkeypatch
):
    (path := tmp_path / "events").write_text("one")
    small = checksums.contents([str(path)])
    assert list(small.values()) == [hashlib.sha256(b"one").hexdigest()]
    monkeypatch.setattr(checksums, "LARGEST", 2)
    large = checksums.contents([str(path)])
    os.utime(path, (1e9, 1e9))
    assert checksums.contents([str(path)]) != large


def test_a_cluster_gets_long_jobs_and_no_method_changes_a_batch():
    many = {"only": "dipole", "scenarios": {"dipole": {"skies": 1_000_000}}}
    assert 500 <= Batches(plan_with(many)).sizes["dipole"] <= 5000
    cluster = Batches(plan_with(many), job_seconds=300)
    assert 3 <= len(cluster.names("dipole")) <= 8
    many["scenarios"]["dipole"] = {"skies": 10, "methods": ["sap"]}
    assert Batches(plan_with(many), 300).sizes == cluster.sizes
    assert Batches(plan_with(many | {"batch_size": 7}), 300).sizes == {"dipole": 7}


def test_a_cluster_job_takes_many_small_points():
    vary = {"dipole.ra": list(range(320))}
    plan = plan_with({"only": "dipole", "scenarios": {"dipole": {"skies": 2000, "vary": vary}}})
    packs = Batches(plan, 300).packs
    assert [point for pack in packs for point in pack] == list(plan.points)
    assert 3 <= len(packs) <= 12
    assert not Batches(plan).packs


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
