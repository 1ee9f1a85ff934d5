# The page that tells the whole study, and what a run does as it starts and ends.

from bookkeeping.provenance import made_by, write_provenance
from crdipole.study.jobs.contents import figures, obsolete_files, page_settings
from crdipole.study.jobs.outcome import obsolete_notice, outcome
from crdipole.study.jobs.resources import require_room


report: str(CAPTIONS / "study.rst")


rule page:
    input:
        comparison="results/comparison.json",
        summaries=summaries(plan.scenarios),
        analyses=expand("results/datasets/{name}/result.json", name=plan.datasets),
        pictures=expand("results/figures/{name}.png", name=figures(plan)),
        stamp=STAMP,
    output:
        page="results/report.html",
    log:
        "logs/page.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sections=asdict(page_settings(plan)),
        code=code("page.py"),
    script:
        "../scripts/page.py"


rule remove_obsolete:
    log:
        "logs/remove_obsolete.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        results=str(RESULTS),
        obsolete=lambda w: obsolete_files(plan, batches, RESULTS),
    script:
        "../scripts/remove_obsolete.py"


def record_run():
    """Whatever its target. With a default storage, the results are not here."""
    if Path("results").is_dir() and made_by(run):
        write_provenance(Path("results/provenance.json"), run, plan.config.model_dump())


onstart:
    with refusing():
        require_room(plan, RESULTS)


onsuccess:
    with refusing():
        record_run()
        lines = list(outcome(plan, RESULTS, made_by(run))) if Path("results").is_dir() else []
        if obsolete := obsolete_files(plan, batches, RESULTS):
            lines.append(obsolete_notice(plan, obsolete))
        logger.info("\n".join(["", *lines, ""]))


onerror:
    with suppress(InputError):  # a full disk has been reported by the job that met it
        record_run()
