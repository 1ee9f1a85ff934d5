"""All results → report.html."""

from pathlib import Path

import yaml

from crdipole.report.study import write_page
from crdipole.study.jobs.script import job
from crdipole.study.settings import PageSection, PageSettings

with job() as (settings, _, outputs):
    config, _ = settings.pop("config"), settings.pop("source")
    for group in ("scenarios", "datasets"):
        for name, kinds in settings[group].items():
            entry = config[group][name]
            off = group == "scenarios" and any(config["sites"][s]["uptime"] for s in entry["site"])
            settings[group][name] = PageSection(entry["description"], kinds, off)
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_page(outputs[0], Path(outputs[0]).parent, PageSettings(config=text, **settings))
