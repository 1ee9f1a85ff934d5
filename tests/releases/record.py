"""Record what a release promises, for test_releases.py to hold later releases to.

    python tests/releases/record.py CHECKOUT

CHECKOUT is the unpacked release. Its own code does the work, and the record goes into the folder
beside this file that is named for its version. The tests call the same functions on today's code.
"""

import argparse
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

SITE = "--site auger --max-zenith 60"
DIPOLE = "--amplitude 0.3 --ra 100 --dec -25"

# The stored files that are kept, from the study below.
STORED = [
    "exposure/uneven.json",
    "scenarios/pair/skies/0000000.npy",
    "scenarios/pair/fits/likelihood/0000000.npy",
    "scenarios/pair/fits.csv",
    "scenarios/pair/summary.json",
    "datasets/list/result.json",
]
STUDY = """\
only: [pair, dipole, list]
sites:
  uneven: {latitude: 39.3, longitude: -112.9, max_zenith: 55, uptime: {hours_off: [2, 4]}}
scenarios:
  pair:
    site: [auger, uneven]
    events: [60, 40]
    skies: 2
    dipole: {amplitude: 0.3, ra: 100, dec: -25}
  dipole: {events: 2000, skies: 3}
datasets:
  list: {path: events.csv, site: auger}
calibration:
  {sites: auger, events: 300, methods: [likelihood], standard_errors: [3], declinations: [0],
   skies: 10, isotropic_skies: 10, bias_events: 1000, bias_skies: 10}
"""


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """The parameters of each public function, class and method; None for any other attribute."""
    import crdipole as cd

    found = {}
    for name in cd.__all__:
        public = getattr(cd, name)
        if inspect.isclass(public) and issubclass(public, BaseException):
            found |= {f"{name} is a {base.__name__}": None for base in public.__mro__[:-1]}
            continue
        found[name] = parameters(public)
        if inspect.isclass(public):
            fields = [name for base in public.__mro__ for name in inspect.get_annotations(base)]
            members = {*dir(public), *fields} - {*dir(object)}
            for key in sorted(members):
                if re.fullmatch("[a-z].*|__(add|call|getitem|len)__", key):
                    member = getattr(public, key, None)
                    routine = inspect.ismethod(member) or inspect.isfunction(member)
                    found[f"{name}.{key}"] = parameters(member) if routine else None
    for name in import_module("crdipole.methods").names():
        options = parameters(import_module(f"crdipole.methods.{name}").fit)[2:]
        found[f"method {name}"] = options
    return found


def flags():
    """Each command's flags, and each choice of those that have some."""
    top = import_module("crdipole.cli.arguments").parser()
    (commands,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return sorted(
        f"{name} {flag} {choice}".strip()
        for name, command in {"": top, **commands.choices}.items()
        for action in command._actions
        for flag in action.option_strings
        for choice in ["", *(action.choices or [])]
    )


def config_keys():
    """Every dotted key of the config, with * for a name of the user's."""
    schema = import_module("crdipole.study.config").Config.model_json_schema()

    def below(node, path):
        if "$ref" in node:
            yield from below(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for key, inner in node.get("properties", {}).items():
            yield f"{path}{key}"
            yield from below(inner, f"{path}{key}.")
        for inner in [*node.get("anyOf", []), *filter(None, [node.get("items")])]:
            yield from below(inner, path)
        if isinstance(node.get("additionalProperties"), dict):
            yield from below(node["additionalProperties"], f"{path}*.")

    return sorted(set(below(schema, "")))


def keys_of(content, path=""):
    """The dotted keys of nested JSON, with the items of a list taken together."""
    if isinstance(content, list):
        return {key for item in content for key in keys_of(item, path)}
    items = content.items() if isinstance(content, dict) else ()
    return {key for k, v in items for key in (path + k, *keys_of(v, f"{path}{k}."))}


def output_fields(run):
    """The keys of what the commands print and the columns of the frames.

    `run` takes a command's words, runs it in an empty folder, and returns its standard output.
    """
    import crdipole as cd

    exposure = cd.Exposure.at_site("auger", max_zenith=60)
    sky = cd.simulate(exposure, None, 2000, 1)
    columns = sky.to_dict()
    # Times that agree with the sidereal times, on days spread over the year 2000.
    turns = np.arange(len(sky)) % 366 + (columns.pop("sidereal_time") + 69.3 - 280.46) / 360
    columns |= {"time": 946_728_000 + 86164.0905 * turns, "energy": 1 + np.arange(len(sky)) % 9}
    table = np.array(list(columns.values())).T
    np.savetxt("dated.csv", table, delimiter=",", header=",".join(columns), comments="")
    commands = {
        "fit": f"fit dated.csv {SITE} --json --method chi2_rayleigh --energy-bins 1,inf",
        "fit with a quadrupole": f"fit dated.csv {SITE} --json --quadrupole",
        "fit with further questions": f"fit dated.csv {SITE} --json --lmax 2 --energy-law 5 "
        "--towards cmb --systematic tilt=0.1",
        "forecast": f"forecast {SITE} {DIPOLE} --events 3e4 --quadrupole --json",
    }
    fields = {name: sorted(keys_of(json.loads(run(words)))) for name, words in commands.items()}
    return fields | {
        "Events.to_dict": list(sky.to_dict()),
        "Fit.to_frame": list(cd.fit(sky, exposure).to_frame()),
        "Forecast.to_frame": list(cd.forecast(exposure, quadrupole=True).to_frame()),
    }


def seeded_skies():
    """A sky for each way of drawing one, with its exposure. The first spans two chunks."""
    import crdipole as cd

    dipole = cd.Flux.dipole(0.1, ra=100, dec=-25)
    both = dipole + cd.Flux.quadrupole(0.1, ra=20, dec=40)
    uneven = cd.Uptime.harmonic(0.2, peak_hour=6)
    cases = {
        "dipole": (cd.Exposure.at_site("auger", max_zenith=60), dipole, 40_000),
        "isotropic": (cd.Exposure.geometric(39.3, 55, min_zenith=10), None, 5000),
        "downtime": (cd.Exposure.geometric(-35.2, 60, uptime=uneven), both, 5000),
        "table": (cd.Exposure.tabulated(dec=[-90, 0, 40], omega=[1, 0.6, 0.1]), dipole, 5000),
    }
    return {
        name: (cd.simulate(exposure, flux, events, seed=7), exposure)
        for name, (exposure, flux, events) in cases.items()
    }


def sample_of(sky):
    """The unit vectors of nine events spread over a sky, and the mean of them all."""
    chosen = sky.vectors[:, np.linspace(0, len(sky) - 1, 9).astype(int)]
    return [*chosen.T.tolist(), sky.vectors.mean(axis=1, dtype=float).tolist()]


def fitted(skies, case):
    """The numbers of a case such as "dipole likelihood quadrupole" or "dipole+table likelihood"."""
    import crdipole as cd

    names, method, *quadrupole = case.split()
    events, exposures = zip(*(skies[name] for name in names.split("+")), strict=True)
    fit = cd.fit(list(events), list(exposures), method, quadrupole=bool(quadrupole))
    lower = fit.covariance[np.tril_indices(len(fit.covariance))]
    return {"parameters": fit.parameters.tolist(), "covariance": lower.tolist()}


def run_study(checkout, folder, *words):
    """Run a checkout's workflow in a folder, and return what it prints."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", Path(checkout, "Snakefile")]
    done = subprocess.run(
        [*command, "--cores", "2", *words], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout + done.stderr


def table_columns(results):
    """The columns of each CSV file of a study that has any rows."""
    tables = {path: path.read_text("utf-8").splitlines() for path in sorted(results.rglob("*.csv"))}
    return {
        path.relative_to(results).as_posix(): lines[0].split(",")
        for path, lines in tables.items()
        if lines[1:]
    }


def _targets(checkout):
    """The files of the default study that the manual describes, one of each batch or format."""
    printed = run_study(checkout, ".", "--dry-run", "all", "calibration")
    outputs = re.findall(r"results/[^\s,]+", " ".join(re.findall(r"output: .*", printed)))
    described = r"\.(csv|png|html)$|exposure/|scenarios/dipole/.*0000000\.npy"
    return ["all", "calibration", *sorted({p for p in outputs if re.search(described, p)})]


def _named_in(manual, modules):
    """The dotted names in the manual that lead into the package, each from its top."""
    tops = {module.split(".")[0] for module in modules}
    names = set()
    for name, sibling in re.findall(r"`([a-z_]+(?:\.\w+)+)`(?:, `(\w+)`)?", manual):
        if name.split(".")[0] in tops:
            names |= {name, f"{name.rpartition('.')[0]}.{sibling}"}
    for name, kind in re.findall(r"`(([A-Z]\w+)\.\w+)`", manual):
        for module in modules:
            found = getattr(import_module(f"crdipole.{module}"), kind, None)
            if getattr(found, "__module__", "") == f"crdipole.{module}":
                names.add(f"{module}.{name}")
    return sorted(filter(_exists, names))


def _exists(name):
    try:
        return pkgutil.resolve_name(f"crdipole.{name}") is not None
    except (AttributeError, ValueError):
        return False


def _write_json(path, content):
    """One line an entry, with nine digits."""
    rounded = json.loads(json.dumps(content), parse_float=lambda text: float(f"{float(text):.9g}"))

    def lines(part):
        if not isinstance(part, dict):
            return json.dumps(part)
        return (
            "{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "}"
        )

    path.write_text("{" + ",\n".join(f'"{k}": {lines(v)}' for k, v in rounded.items()) + "}\n")


def record(checkout):
    """Write the record of the release in this folder. The working folder is scratch space."""
    import crdipole as cd

    package = checkout / "src" / "crdipole"
    assert Path(cd.__file__).parent == package
    to = Path(__file__).parent / cd.__version__
    to.mkdir()

    def run(words):
        return subprocess.check_output([sys.executable, "-m", "crdipole", *words.split()])

    pages = {path.stem: path.read_text("utf-8") for path in sorted(checkout.glob("docs/*.md"))}
    calls, recipes = (
        re.findall(r"^```python\n(.*?)^```", pages[page], re.MULTILINE | re.DOTALL)
        for page in ("api", "contributing")
    )
    (to / "program.py.txt").write_text("\n".join(calls + recipes), "utf-8")
    (to / "new_method.py.txt").write_text(recipes[0], "utf-8")
    shutil.copyfile(checkout / "config.yaml", to / "config.yaml")

    paths = (path.relative_to(package).with_suffix("") for path in package.rglob("*.py"))
    modules = sorted({".".join(p.parts).removesuffix(".__init__") for p in paths})
    modules = [name for name in modules if not name.startswith("__")]
    targets = _targets(checkout)

    run(f"simulate {SITE} {DIPOLE} --events 40 --seed 1 --output events.csv")
    Path("study.yaml").write_text(STUDY)
    run_study(checkout, ".", "all", "calibration", "--configfile", "study.yaml")
    for name in ["events.csv", "study.yaml", *(f"results/{name}" for name in STORED)]:
        (to / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(name, to / name)

    interface = {
        "modules": modules,
        "manual": _named_in("".join(pages.values()), modules),
        "signatures": signatures(),
        "flags": flags(),
        "config_keys": config_keys(),
        "targets": targets,
        "output_fields": output_fields(run),
        "table_columns": table_columns(Path("results")),
    }
    _write_json(to / "interface.json", interface)

    skies = seeded_skies()
    methods = [key[7:] for key in interface["signatures"] if key.startswith("method ")]
    cases = [f"{name} {method}" for name in ("dipole", "downtime") for method in methods]
    cases += [f"dipole {method} quadrupole" for method in ("likelihood", "chi2_rayleigh")]
    cases += ["table likelihood", "table chi2_rayleigh", "dipole+isotropic likelihood"]
    numbers = {
        "skies": {name: sample_of(sky) for name, (sky, _) in skies.items()},
        "fits": {case: fitted(skies, case) for case in cases},
    }
    _write_json(to / "numbers.json", numbers)
    if "bin --nside" in interface["flags"]:
        record_maps(run, to)


def record_maps(run, to):
    """Store the maps that `crdipole bin` writes, and their fit."""
    import crdipole as cd

    run(f"simulate {SITE} {DIPOLE} --events 5000 --seed 1 --output long.csv")
    run(f"bin long.csv {SITE} --nside 4 --sidereal-bins 12 --output maps.fits")
    shutil.copyfile("maps.fits", to / "maps.fits")
    fit = cd.fit(cd.read_counts("maps.fits"), cd.Exposure.at_site("auger", max_zenith=60))
    _write_json(to / "maps.json", {"events": fit.events, "parameters": fit.parameters.tolist()})


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    sys.path.insert(0, str(release / "src"))
    os.environ["PYTHONPATH"] = str(release / "src")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record(release)
