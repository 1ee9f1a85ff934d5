"""The files that the config asks for, as the rules give them; and those that it does not."""

import re
from difflib import get_close_matches
from pathlib import Path

from snakemake.exceptions import MissingRuleException

from crdipole.errors import InputError
from crdipole.study.jobs.contents import PAPER_FILES


class Outputs:
    """Of one study. Make it while its Snakefile is read, since a module's names are known then."""

    def __init__(self, workflow, plan, jobs):
        self._workflow, self._plan, self._jobs = workflow, plan, jobs
        modifier = workflow.modifier
        self._is_main = modifier.is_main_snakefile()
        self._targets = [modifier.modify_rulename(name) for name in ("all", "calibration")]
        self.has_all_rules = not (modifier.rule_whitelist or modifier.rule_exclude_list)

    def _rules(self):
        return [rule for rule in self._workflow.rules if self._jobs.task_of(rule)]

    def wanted(self):
        """All that `all` and `calibration` lead to, and the sites' exposures."""
        rules, wanted = self._rules(), set(self._jobs.digests)
        waiting = [f"{self._jobs.records.results}/exposure/{s}.json" for s in self._plan.sites]
        for name in filter(self._workflow.is_rule, self._targets):
            waiting += self._workflow.get_rule(name).expand_input({})[0]
        while waiting:
            file = str(waiting.pop())
            for rule in () if file in wanted else rules:
                if rule.is_producer(file):
                    wildcards = rule.get_wildcards(file)
                    wanted.update(map(str, rule.expand_output(wildcards)[0]))
                    waiting += rule.expand_input(wildcards)[0]
                    break
        return wanted

    def obsolete(self):
        """The files that a rule once made, and that the config no longer asks for."""
        records = self._jobs.records
        unasked = set(records.files()) - {f"{records.results}/provenance.json"}
        unasked -= self._jobs.digests.keys()
        if not unasked or not self.has_all_rules:
            return []
        rules = self._rules()
        return [
            file
            for file in sorted(unasked - self.wanted())
            if records.read(file)
            or self._roles_of(file) is not None
            or any(rule.is_producer(file) for rule in rules)
        ]

    def _roles_of(self, file):
        """The paper's simulations behind a table or a figure, if it is one that may be left out."""
        stem = file.removeprefix(f"{self._jobs.records.results}/").rpartition(".")[0]
        return PAPER_FILES.get(stem)

    def mistaken_target(self, dag, error):
        """What to say if planning failed because a target is not among the config's files."""
        is_unknown = isinstance(error, MissingRuleException)
        if not (is_unknown or isinstance(error, InputError) or "InputError" in str(error)):
            return None
        self._jobs.digests.clear()  # they may hold the very target
        wanted, ours = self.wanted(), self._rules()
        for target in sorted(set(map(str, dag.targetfiles)) - wanted):
            if is_unknown:
                inside = self._is_main or Path(target).is_relative_to(self._jobs.records.results)
                if not inside or any(rule.is_producer(target) for rule in self._workflow.rules):
                    continue
            elif not any(rule.is_producer(target) for rule in ours):
                continue
            rules = [rule.name for rule in self._workflow.rules if not rule.has_wildcards()]
            folder = target.rpartition("/")[0]
            choices = [file for file in wanted if not file.endswith(".npy") or folder in file]
            close = get_close_matches(target, [*rules, *choices], n=1, cutoff=0.4)
            remedy = (
                f"Did you mean '{close[0]}'?" if close else "Give no target for the whole study."
            )
            return f"this config has no target '{target}'. {self._why_not(target)}{remedy}"
        return None

    def _why_not(self, target):
        config, plan = self._plan.config, self._plan
        left_out = {*config.scenarios, *config.datasets} - {*plan.scenarios, *plan.datasets}
        behind = [getattr(config.paper, role) for role in self._roles_of(target) or ()]
        for name in sorted(left_out, key=len, reverse=True):
            if name in behind or re.search(rf"(scenario|dataset)(s/{name}/|_{name}_)", target):
                return f"It needs {name}, which `only` leaves out; add it there. "
        return f"It needs the scenario {behind[0]}, which is not run. " if behind else ""
