# The page that tells the whole study, and what a run does as it starts and ends.

from bookkeeping.provenance import write_provenance
from crdipole.study.jobs.contents import page_settings
from crdipole.study.jobs.outcome import obsolete_notice, outcome
from crdipole.study.jobs.resources import require_room


report: str(CAPTIONS / "study.rst")


rule page:
    input:
        comparison="results/comparison.json",
        summaries=summaries(plan.scenarios),
        analyses=expand("results/datasets/{name}/result.json", name=plan.datasets),
        pictures=lambda w: [file for file in study_files() if file.endswith(".png")],
        stamp=if_outdated("page"),
    output:
        page="results/report.html",
    log:
        "logs/page.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sections=asdict(page_settings(plan)),
    script:
        "../scripts/page.py"


def obsolete(held):
    """Of these results, those that the config no longer asks for."""
    wanted = {*study_files(), *calibration_files(), *outputs("exposure", site=plan.sites)}
    return [name for name in held if f"results/{name}" not in wanted]


rule remove_obsolete:
    log:
        "logs/remove_obsolete.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        results=str(RESULTS),
        obsolete=lambda w: obsolete(Receipts(RESULTS).held()),
    script:
        "../scripts/remove_obsolete.py"


def record_run():
    """Whatever its target. Gives the results that are there, and those that this run has made."""
    held = Receipts(RESULTS).held()
    if made_now := [name for name in held if held[name]["run"] == run.name]:
        write_provenance(RESULTS / "provenance.json", RESULTS)
    return held, made_now


onstart:
    STAMP.touch()  # in case `if_outdated` has set its time ahead
    with refusing():
        require_room(plan, RESULTS)


onsuccess:
    with refusing():
        accept_touched()
        held, made_now = record_run()
        if held:  # with a default storage, the results are not here
            lines = [*outcome(plan, RESULTS, made_now), *obsolete_notice(plan, obsolete(held))]
            logger.info("\n".join(["", *lines, ""]))


onerror:
    with suppress(InputError):  # a full disk has been reported by the job that met it
        record_run()
