# Stage 1: each site's exposure, and what follows from exposures alone.

from crdipole.study.jobs.datasets import site_files


def files_of_site(wildcards):
    """Its table of uptime, or its map or table of exposure, if it has one."""
    return site_files(plan.sites[wildcards.site].settings())


def code_of_site(wildcards):
    """Without such a file, an edit of the readers need not make every fit again."""
    unused = () if files_of_site(wildcards) else ("crdipole.reading.site_tables",)
    return code("exposure.py", skip=unused)


rule exposure:
    input:
        files=lambda w: users(files_of_site(w)),
        stamp=STAMP,
    output:
        exposure="results/exposure/{site}.json",
    log:
        "logs/exposure/{site}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        site=lambda w: asdict(plan.sites[w.site].settings()),
        files=lambda w: contents(files_of_site(w)),
        code=code_of_site,
    script:
        "../scripts/exposure.py"


rule precision:
    """The least errors against a site's latitude, and the exposures against declination."""
    input:
        exposures=exposures(plan.drawn_sites()),
        stamp=STAMP,
    output:
        errors="results/precision.json",
        precision=table("precision", "Sites"),
        curves=in_results(f"exposure/{name}.csv" for name in made(plan, "exposure")),
    log:
        "logs/precision.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        events=plan.config.precision.events,
        max_zeniths=plan.config.precision.max_zeniths,
        sites=plan.drawn_sites(),
        code=code("precision.py"),
    script:
        "../scripts/precision.py"
