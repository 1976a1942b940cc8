from svgmrf.config.settings import is_file_setting
from svgmrf.inputs.enrichr import SAVED_ENDING
from svgmrf.inputs.user_files.sheet import unused_design_columns

with session.clear_errors():
    DESIGN = PLAN.design

# What the enrichment steps read, and the input that they need where it is a library of Enrichr's.
GENE_SETS, FETCHED_GENE_SETS = SETTINGS["enrichment"]["gene_sets"], []
if GENE_SETS and not is_file_setting(GENE_SETS):
    GENE_SETS = str(WORK / "gene_sets" / f"{GENE_SETS}{SAVED_ENDING}")
    FETCHED_GENE_SETS = [GENE_SETS]


rule gene_sets:
    """Fetch a library of Enrichr's, before any long step."""
    output:
        gene_sets=WORK / "gene_sets" / f"{{library}}{SAVED_ENDING}",
    log:
        LOGS / "ingest/gene_sets.{library}.log",
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0),
    params:
        job=job_params(),
    script:
        script_path("gene_sets")


rule download:
    """Fetch a public 10x data set by its id."""
    output:
        done=WORK / "downloads/{dataset}.done",
    log:
        LOGS / "ingest/download.{dataset}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0, extra=50),
    params:
        job=job_params(),
    script:
        script_path("download")


rule ingest:
    """Read one section and drop its poor spots."""
    input:
        download=lambda wildcards: expand(
            rules.download.output.done, dataset=PLAN.samples[wildcards.section].dataset or []
        ),
    output:
        section=WORK / "sections/{section}.zip",
    log:
        LOGS / "ingest/{section}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=ingest_memory,
        runtime=section_request(10, 0.05, section_files),
    params:
        job=job_params(
            files=section_files,
            sample=lambda wildcards: PLAN.sample_params(wildcards.section),
            qc=SETTINGS["qc"],
        ),
    script:
        script_path("ingest")


rule cohort:
    """Join the sections on their shared genes."""
    input:
        sections=expand(rules.ingest.output.section, section=PLAN.samples),
    output:
        cohort=COHORT,
        shape=SHAPE,
        genes=WORK / "cohort_genes.tsv",
    log:
        LOGS / "cohort.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0.5, extra=500),
        runtime=minutes(0.05),
    params:
        job=job_params(
            blocks=[[sample.name, sample.block] for sample in PLAN.samples.values()],
            # Conditions and covariates join later, so that a change of them redoes only their tests.
            design={name: cells for name, cells in DESIGN.items() if name == "patient"},
            warnings=unused_design_columns(list(PLAN.samples.values())),
            joining={"unlisted_genes": SETTINGS["input"]["unlisted_genes"], "species": SETTINGS["species"]},
        ),
    script:
        script_path("cohort")
