from svgmrf.estimator.tuning.grid import START_C_NU

NETWORK = SETTINGS["network"]
SEARCH = pick("network", "selection", "q", "mu", "gamma", "nu", "sign_screen", "penalize_diagonal")


rule backward:
    """Score the search's grid on the backward maps of one threshold."""
    input:
        cohort=COHORT,
        parts=after(rules.weights, rules.genes),
        data=rules.transform.output.data,
    output:
        scored=WORK / "search/{c_nu}.parquet",
    log:
        LOGS / "backward.{c_nu}.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=40),
        runtime=fit_minutes(20),
    params:
        job=job_params(
            "backward", **SEARCH, only_c_nu=lambda wildcards: float(wildcards.c_nu), random_state=SEED
        ),
    script:
        script_path("backward")


rule select:
    """Choose mu, gamma and nu, extending the grid where its best point is on an edge."""
    input:
        cohort=COHORT,
        parts=after(rules.weights, rules.genes),
        data=rules.transform.output.data,
        scored=expand(rules.backward.output.scored, c_nu=START_C_NU if NETWORK["nu"] is None else []),
    output:
        tables=tables_of("selection"),
        part=PARTS / "select.part",
        notes=NOTES / "select.json",
    log:
        LOGS / "select.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=40),
        runtime=fit_minutes(40),
    params:
        job=job_params("select", **SEARCH, random_state=SEED),
    script:
        script_path("select")


rule fit:
    """Fit the networks at the chosen penalties."""
    input:
        cohort=COHORT,
        parts=after(rules.select),
        data=rules.transform.output.data,
    output:
        tables=STAGED / TABLES["network_summary"].path,
        part=PARTS / "fit.part",
        notes=NOTES / "fit.json",
    log:
        LOGS / "fit.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=30),
        runtime=fit_minutes(5 if NETWORK["solver"] == "numba" else 200),
    params:
        job=job_params("fit", **pick("network", "solver")),
    script:
        script_path("fit")


rule compare:
    """Measure what the networks share, and how alike they are."""
    input:
        cohort=COHORT,
        parts=after(rules.fit),
    output:
        tables=tables_of("compare"),
        part=PARTS / "compare.part",
        notes=NOTES / "compare.json",
    log:
        LOGS / "compare.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(matrices=10),
        runtime=fit_minutes(5),
    params:
        job=job_params("step", tool="compare"),
    script:
        script_path("step")


STEPS += [rules.select, rules.fit, rules.compare]
