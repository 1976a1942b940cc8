# svgmrf: spatial domains, gene programmes and gene networks from spatial transcriptomics.
from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/step.smk"
include: "rules/ingest.smk"
include: "rules/regions.smk"
include: "rules/cell_types.smk"
include: "rules/spatial_genes.smk"
include: "rules/programmes.smk"
include: "rules/states.smk"
include: "rules/networks.smk"
include: "rules/patients.smk"
include: "rules/carried.smk"
include: "rules/distance.smk"
include: "rules/comparison.smk"
include: "rules/hubs.smk"
include: "rules/report.smk"
include: "rules/experiments.smk"


if workflow.modifier.is_main_snakefile():
    session.allow_chained_targets()


rule all:
    default_target: True
    input:
        rules.publish.output,


onstart:
    here = workflow.local_exec and not workflow.deployment_settings.deployment_method
    session.start_run(
        PLAN, workflow.dag.jobs, local_jobs=len([*workflow.dag.needrun_jobs()]) if here else 0
    )


onsuccess:
    session.finish_run(PLAN, workflow.dag.jobs)
