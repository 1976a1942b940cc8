with session.clear_errors():
    DESIGN = PLAN.design


rule download:
    """Fetch a public 10x data set by its id."""
    output:
        done=WORK / "downloads/{dataset}.done",
    log:
        LOGS / "ingest/download.{dataset}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(0),
        runtime=minutes(0, extra=50),
    params:
        job=job_params("download"),
    script:
        script_path("download")


rule ingest:
    """Read one section and drop its poor spots."""
    input:
        download=lambda wildcards: expand(
            rules.download.output.done, dataset=PLAN.samples[wildcards.section].dataset or []
        ),
    output:
        section=WORK / "sections/{section}.h5ad",
        notes=NOTES / "ingest/{section}.json",
    log:
        LOGS / "ingest/{section}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=section_request(2000, 30),
        runtime=section_request(10, 0.05),
    params:
        job=job_params(
            "ingest",
            files=lambda wildcards: PLAN.section_files[wildcards.section],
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
        cohort=WORK / "cohort.h5ad",
        genes=WORK / "cohort_genes.tsv",
        notes=NOTES / "cohort.json",
    log:
        LOGS / "cohort.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "cohort",
            samples=[[stem, sample.name, sample.block] for stem, sample in PLAN.samples.items()],
            design=DESIGN,
            species=SETTINGS["species"],
        ),
    script:
        script_path("cohort")
