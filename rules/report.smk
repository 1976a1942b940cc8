STEP_OUTPUTS = [Path(path) for step in STEPS for path in step.output]
ALL_RESULTS = {"cohort": COHORT, "parts": [path for path in STEP_OUTPUTS if path.is_relative_to(PARTS)]}


rule annotated_data:
    """Write the counts with every step's results."""
    input:
        **ALL_RESULTS,
    output:
        results=STAGED / "results.h5ad",
    log:
        LOGS / "annotated_data.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            **{
                group: own
                for group, own in SETTINGS.items()
                if group not in ("output", "report", "experiments")
            }
        ),
    script:
        script_path("annotated_data")


rule figures:
    """Write run.json, and draw every figure as PDF and PNG."""
    input:
        **ALL_RESULTS,
    output:
        record=STAGED / "run.json",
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
        job=job_params(draws=True, config=SETTINGS, inputs=CHECKSUMS),
    script:
        script_path("figures")


rule report:
    """Write the self-contained report."""
    input:
        **ALL_RESULTS,
        **rules.figures.output,
    output:
        report=STAGED / "report.html",
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(extra=500),
        runtime=minutes(0.05),
    params:
        job=job_params(draws=True),
    script:
        script_path("report")


rule publish:
    """Put the finished results in the output folder, in place of the last run's."""
    input:
        [path for path in STEP_OUTPUTS if path.is_relative_to(STAGED)],
        rules.annotated_data.output,
        rules.figures.output,
        rules.report.output,
    output:
        marker=WORK / PLAN.folder.published_marker.name,
    log:
        LOGS / "publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0.05),
    params:
        job=job_params(root=str(PLAN.folder.root)),
    script:
        script_path("publish")
