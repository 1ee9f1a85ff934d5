"""A Python whose path has a space, which Snakemake hands to a shell without quotes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from crdipole.cli.study import plain_python
from crdipole.errors import InputError
from driving import spaced_python
from helpers import ROOT


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The folder of the user's links, for an environment in `Anne's files (old)`."""
    (prefix := tmp_path / "Anne's files (old)/.venv").mkdir(parents=True)
    monkeypatch.setattr(sys, "prefix", str(prefix))
    monkeypatch.setattr(sys, "executable", str(prefix / "bin/python"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/crdipole"


def test_the_link_is_made_once_where_only_its_user_can_write(cache):
    python = Path(plain_python())
    assert (python.parents[2], python.resolve()) == (cache, Path(sys.executable).resolve())
    assert cache.stat().st_mode & 0o777 == 0o700
    assert plain_python() == str(python)


def test_a_home_with_a_space_gives_way_to_a_private_temporary_folder(cache, tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path / "my home"))
    assert Path(plain_python()).parents[2] == tmp_path / f"tmp/crdipole-{os.getuid()}"


def test_a_folder_that_others_can_write_to_is_not_used(cache, tmp_path):
    for folder in (cache, tmp_path / f"tmp/crdipole-{os.getuid()}"):
        folder.mkdir(parents=True)
        folder.chmod(0o777)
    with pytest.raises(InputError, match="Set XDG_CACHE_HOME"):
        plain_python()


def test_a_plain_path_needs_no_link(cache, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/home/józef/env/bin/python")
    assert (plain_python(), cache.exists()) == (sys.executable, False)


@pytest.mark.slow
def test_crdipole_study_works_and_snakemake_alone_says_how(tmp_path, monkeypatch):
    python, target = spaced_python(tmp_path, monkeypatch), "results/exposure/auger.json"

    def start(*words):
        command = [python, "-m", *words, "--cores", "1", target]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = start("snakemake", "--snakefile", ROOT / "Snakefile")
    assert refused.returncode == 2
    assert "has a space. Start the study with `./run snakemake`" in refused.stderr
    assert start("crdipole", "study").returncode == 0
    assert (tmp_path / target).exists()
