STEP_OUTPUTS = [Path(path) for step in [rules.cohort, *STEPS] for path in step.output]
STAGED_TABLES = [path for path in STEP_OUTPUTS if path.is_relative_to(STAGED)]
ALL_PARTS = [path for path in STEP_OUTPUTS if path.is_relative_to(PARTS)]

# Those with the most work still behind them go first, so that no core is left waiting for one chain of jobs.
FIRST = [
    *(rules.integrate, rules.regions, rules.section_genes, rules.genes, rules.embed, rules.weights),
    *(rules.transform, rules.backward, rules.select, rules.count_scores, rules.programmes, rules.fit),
    *(rules.differential, rules.refit, rules.stability, rules.hubs, rules.programme_terms, rules.pairs),
    *(rules.networks, rules.links, rules.regulators),
]
for rank, step in enumerate(reversed(FIRST), start=1):
    step.rule.priority = rank


rule record:
    """Write run.json."""
    input:
        sections=expand(rules.ingest.output.notes, section=PLAN.samples),
        steps=[path for path in STEP_OUTPUTS if path.is_relative_to(NOTES)],
    output:
        record=STAGED / "run.json",
    log:
        LOGS / "record.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(0),
        runtime=minutes(0.05),
    params:
        job=job_params("record", config=SETTINGS, inputs=CHECKSUMS),
    script:
        script_path("record")


rule annotated_data:
    """Write the counts with every step's results."""
    input:
        cohort=COHORT,
        parts=ALL_PARTS,
        # Only so that it cannot start before the figures, which take all cores, and hold them up.
        record=ancient(rules.record.output.record),
    output:
        results=STAGED / "results.h5ad",
    log:
        LOGS / "annotated_data.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "annotated_data",
            **{
                group: own
                for group, own in SETTINGS.items()
                if group not in ("output", "report", "experiments")
            },
        ),
    script:
        script_path("annotated_data")


rule figures:
    """Draw every figure, as PDF and PNG."""
    input:
        cohort=COHORT,
        parts=ALL_PARTS,
        record=rules.record.output.record,
    output:
        figures=directory(STAGED / "figures"),
    log:
        LOGS / "figures.log",
    # The report then has results.h5ad written beside it.
    priority: 1
    conda:
        ENVIRONMENT
    threads: 3
    resources:
        mem_mb=holding(extra=500),
        runtime=minutes(0.05),
    params:
        job=job_params("figures"),
    script:
        script_path("figures")


rule report:
    """Write the self-contained report."""
    input:
        cohort=COHORT,
        parts=ALL_PARTS,
        record=rules.record.output.record,
        figures=rules.figures.output.figures,
    output:
        report=STAGED / "report.html",
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(extra=500),
        runtime=minutes(0.05),
    params:
        job=job_params("report"),
    script:
        script_path("report")


rule publish:
    """Put the finished results in the output folder, in place of the last run's."""
    input:
        STAGED_TABLES,
        rules.annotated_data.output,
        rules.record.output,
        rules.figures.output,
        rules.report.output,
    output:
        marker=WORK / PLAN.folder.published_marker.name,
    log:
        LOGS / "publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(0),
        runtime=minutes(0.05),
    params:
        job=job_params("publish", root=str(PLAN.folder.root)),
    script:
        script_path("publish")
