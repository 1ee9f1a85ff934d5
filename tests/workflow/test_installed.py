"""The package as a user installs it, and the study at its full size."""

import json
import os
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import numpy
import pandas as pd
import pytest

from helpers import ROOT, copy_checkout, visit

pytestmark = pytest.mark.slow
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*words, cwd):
    done = subprocess.run(words, cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done


def install(source, folder):
    """Into a new environment, which borrows this one's libraries but not its crdipole."""
    venv.create(folder / "env", with_pip=True)
    (site,) = folder.glob("env/lib/*/site-packages")
    (site / "libraries.pth").write_text(str(Path(numpy.__file__).parents[1]))
    pip = [folder / "env/bin/python", "-m", "pip", "install", "--no-index", "--no-deps"]
    call(*pip, "--no-build-isolation", "--ignore-installed", source, cwd=folder)
    (folder / "empty").mkdir()
    return folder / "env/bin/crdipole"


def test_the_wheel_reproduces_the_paper_in_an_empty_folder(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as contents:
        assert "crdipole/py.typed" in contents.namelist()
        assert contents.read("crdipole/_workflow/Snakefile") == (ROOT / "Snakefile").read_bytes()
    done = call(install(wheel, tmp_path), "study", "--cores", "2", cwd=tmp_path / "empty")
    assert str(ROOT / "workflow") not in done.stderr

    results = tmp_path / "empty/results"
    table = pd.read_csv(results / "tables/paper_comparison.csv")
    untested = table.basis.isin(["our input", "definition"])
    assert (table.pull.isna() == untested).all()
    table = table[~untested]
    assert ((table.pull.abs() <= 3) == (table.verdict == "agrees")).all()
    assert table.reason[table.verdict != "agrees"].notna().all()
    verdict = (
        f"{(table.verdict == 'agrees').sum()} of the paper's {table.pull.count()} numbers agree"
    )
    assert verdict in done.stderr
    readme, manual = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/paper.md"))
    assert verdict in readme
    for line in (results / "tables/table1.md").read_text(encoding="utf-8").splitlines()[2:]:
        assert "|".join(line.split("|")[:8]) in manual
        assert "likelihood" in line or "|".join(line.split("|")[1:8]) in readme
    assert verdict in visit(results / "report.html")


def test_an_install_from_git_fits_a_list_and_knows_its_commit(tmp_path):
    repository = copy_checkout(tmp_path / "repository")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in [["init"], ["add", "."], ["commit", "-m", "Start"]]:
        call(*git, *words, cwd=repository)
    crdipole, folder = install(f"git+{repository.as_uri()}", tmp_path), tmp_path / "empty"
    site = ["--site", "auger", "--max-zenith", "60"]
    call(crdipole, "simulate", *site, "--events", "1000", "-o", "sky.csv", cwd=folder)
    assert "1,000 events" in call(crdipole, "fit", "sky.csv", *site, cwd=folder).stdout
    call(crdipole, "study", "--cores", "1", "results/exposure/auger.json", cwd=folder)
    commit = call(*git, "rev-parse", "HEAD", cwd=repository).stdout.strip()
    assert json.loads((folder / "results/provenance.json").read_text())["commit"] == commit
