import re

import pytest
import yaml
from snakemake.utils import update_config

import crdipole as cd
from crdipole.study.config.checking import Section
from crdipole.study.config.methods import ScenarioMethod
from crdipole.study.jobs import resources
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.plan import Plan
from crdipole.study.jobs.records import Records
from helpers import ROOT

SCRIPTS = ROOT / "workflow" / "scripts"


def plan_with(text):
    settings = yaml.safe_load((ROOT / "config.yaml").read_bytes())
    update_config(settings, yaml.safe_load(text) or {})
    return Plan(settings)


def mine(text):
    return f"scenarios: {{mine: {{site: auger, events: 1000, skies: 10, {text}}}}}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede: 1", "no key 'sede'. Did you mean 'seed'"),
        (
            "scenarios: {dipole: {evnts: 5}}",
            "scenarios.dipole: there is no key 'evnts'. Did you mean 'events'",
        ),
        (
            mine("methods: [sap, chi2_raleigh]"),
            "methods: There is no method 'chi2_raleigh'. Did you mean 'chi2_rayleigh'",
        ),
        (mine("methods: [sap, sap]"), "listed twice"),
        (mine("methods: []"), "scenarios.mine.methods: the list is empty"),
        (mine("methods: [sap], fit_quadrupole: true"), "scenarios.mine: sap fits no quadrupole"),
        (mine("quadrupole: true"), "fit_quadrupole"),
        (
            "scenarios: {dipole: {dipole: {amplitude: 5}}}",
            "scenarios.dipole.dipole.amplitude: 5 cannot be used",
        ),
        ("scenarios: {dipole: {dipole: {amplitude: .nan}}}", "dipole.amplitude"),
        ("scenarios: {dipole: {events: 0}}", "scenarios.dipole.events: 0 cannot be used"),
        ("scenarios: {dipole: {skies: true}}", "scenarios.dipole.skies: True is not a number"),
        ("scenarios: {dipole: {skies: 2.5}}", "scenarios.dipole.skies: 2.5"),
        (
            "scenarios: {dipole: {site: augre}}",
            "scenarios.dipole.site: there is no site 'augre'. Did you mean 'auger'",
        ),
        ("scenarios: {dipole: {site: [auger, equator]}}", "one observatory at a time"),
        (
            "scenarios: {../up: {site: auger, events: 100, skies: 1}}",
            "'../up' is not a safe folder name",
        ),
        ("scenarios: {Dipole: {site: auger, events: 100, skies: 1}}", "only in case"),
        (
            "scenarios: {mine: {site: auger, skies: 1}}",
            "scenarios.mine.events: this key is missing",
        ),
        (
            mine("dipole: {amplitude: 0.9, ra: 0, dec: 0}, quadrupole: {xx: -0.5, yy: 0.5}"),
            "scenarios.mine: The flux would be negative",
        ),
        (mine("quadrupole: {xx: 0.1}"), "xx + yy + zz = 0"),
        (mine("vary: {evnts: [10]}"), "Did you mean 'events'"),
        (mine("vary: {events: [100, 0]}"), "scenarios.mine.vary.events: 0 cannot be used"),
        (mine("vary: {events: [100, 1e2]}"), "listed twice"),
        (mine("vary: {site.latitud: [0]}"), "Did you mean 'latitude'"),
        ("sites: {auger: {min_zenith: 70}}", "sites.auger: max_zenith (60) must lie above"),
        ("sites: {auger: {uptime: nothing.csv}}", "sites.auger.uptime.file: there is no file"),
        ("sites: {auger: {uptime: {hours_off: [0, 24]}}}", "never live"),
        ("datasets: {d: {url: 'http://127.0.0.1/x', site: auger}}", "needs the file's sha256"),
        ("datasets: {d: {combine: [a, b]}}", "datasets.d.combine: there is no list"),
        (
            f"datasets: {{d: {{path: {ROOT}/run, site: auger, sha256: {'a' * 64}}}}}",
            "datasets.d.sha256",
        ),
        ("format: 2", "Upgrade crdipole"),
        ("only: [dipol]", "Did you mean 'dipole'"),
    ],
)
def test_faults_are_named_by_their_key(text, message):
    with pytest.raises(cd.InputError, match=re.escape(message)):
        plan_with(text)


def test_numbers_and_flags_written_as_text():
    plan = plan_with(
        "{keep_skies: 'false', only: 'null', "
        "scenarios: {dipole: {events: 3e4, dipole: {dec: '-4e1'}}}}"
    )
    point = plan.points["dipole"]
    assert (point.ensemble.skies.events, point.ensemble.towards) == ((30_000,), (0, -40))
    assert not point.keep_skies


def test_vary_makes_a_grid_over_any_setting():
    plan = plan_with(
        mine(
            "dipole: {ra: 0, dec: 0}, "
            "vary: {dipole.amplitude: [0, 1e-1], site.latitude: [0, 45, 90]}"
        )
    )
    points = [point.ensemble for point in plan.scenarios["mine"]]
    assert [(p.skies.flux[0], plan.sites[p.sites[0]].latitude) for p in points] == [
        (a, latitude) for a in (0, 0.1) for latitude in (0, 45, 90)
    ]
    assert points[-1].varied == {"dipole.amplitude": 0.1, "site.latitude": 90}


def test_a_general_quadrupole_adds_to_the_dipole():
    plan = plan_with(
        mine("dipole: {amplitude: 0.1, ra: 0, dec: 0}, quadrupole: {xx: 0.2, zz: -0.2, yz: 0.3}")
    )
    assert plan.points["mine"].ensemble.skies.flux == (0.1, 0, 0, -0.2, 0, 0, 0, 0.3)


def test_null_switches_a_scenario_off():
    assert "table1" not in plan_with("scenarios: {dipole: null}").roles


def test_an_absurd_study_is_refused_with_the_setting_to_change(tmp_path):
    with pytest.raises(cd.InputError, match=r"scenarios.dipole.*Raise batch_size"):
        Batches(plan_with("scenarios: {dipole: {skies: 1e12}}"), SCRIPTS, Records(tmp_path))
    huge = "scenarios: {dipole: {skies: 1e5, events: 1e8}}"
    with pytest.raises(cd.InputError, match=r"160,00.*GB.*keep_skies: false"):
        resources.require_room(plan_with(huge), tmp_path)
    resources.require_room(plan_with(f"keep_skies: false\n{huge}"), tmp_path)


def test_resources_grow_with_size_and_on_a_retry():
    small, large, retried = (
        resources.resources(1, 1e3, 10),
        resources.resources(1, 1e7, 100),
        resources.resources(2, 1e3, 10),
    )
    for key in ("mem_mb", "runtime"):
        assert large[key] > small[key] == retried[key] / 2


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
    sections = [*Section.__subclasses__(), ScenarioMethod]
    assert {
        key for kind in sections for key in kind.model_fields if f"`{key}`" not in manual
    } == set()
