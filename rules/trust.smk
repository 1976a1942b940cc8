REFITS = batches(SETTINGS["stability"]["refits"])
SHUFFLES = batches(SETTINGS["deltacon"]["shuffles"])


rule differential:
    """Test each edge for a difference between each pair of regions."""
    input:
        cohort=COHORT,
        parts=after(rules.fit),
    output:
        tables=tables_of("differential_edges"),
        part=PARTS / "differential.part",
        notes=NOTES / "differential.json",
    log:
        LOGS / "differential.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=30),
        runtime=minutes(0.2, extra=20),
    params:
        job=job_params("step", tool="differential_edges", **pick("differential", "alpha"), random_state=SEED),
    script:
        script_path("step")


rule refit:
    """Refit the networks on two complementary halves of the tiles."""
    input:
        cohort=COHORT,
        parts=after(rules.select),
        data=rules.transform.output.data,
    output:
        halves=WORK / "refits/{batch}.npz",
        scale=WORK / "refits/{batch}.deltacon.tsv",
    log:
        LOGS / "refit.{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=1, matrices=15),
        runtime=fit_minutes(20),
    params:
        job=job_params("refit", replicates=lambda wildcards: REFITS[wildcards.batch], random_state=SEED),
    script:
        script_path("refit")


rule shuffle:
    """Refit the networks with the region labels shuffled."""
    input:
        cohort=COHORT,
        parts=after(rules.select),
        data=rules.transform.output.data,
    output:
        scale=WORK / "shuffles/{batch}.deltacon.tsv",
    log:
        LOGS / "shuffle.{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=1, matrices=15),
        runtime=fit_minutes(20),
    params:
        job=job_params("shuffle", replicates=lambda wildcards: SHUFFLES[wildcards.batch], random_state=SEED),
    script:
        script_path("shuffle")


rule stability:
    """Count how often each edge returns in the refits."""
    input:
        cohort=COHORT,
        parts=after(rules.fit),
        refits=expand(rules.refit.output.halves, batch=REFITS),
    output:
        tables=tables_of("stability"),
        part=PARTS / "stability.part",
        notes=NOTES / "stability.json",
    log:
        LOGS / "stability.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("stability", **pick("stability", "threshold")),
    script:
        script_path("stability")


rule deltacon_scale:
    """Gather the DeltaCon of halves and of shuffled labels."""
    input:
        cohort=COHORT,
        parts=after(rules.fit),
        scales=expand(rules.refit.output.scale, batch=REFITS)
        + expand(rules.shuffle.output.scale, batch=SHUFFLES),
    output:
        tables=tables_of("deltacon_scale"),
        part=PARTS / "deltacon_scale.part",
    log:
        LOGS / "deltacon_scale.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("deltacon_scale"),
    script:
        script_path("deltacon_scale")


STEPS += [rules.differential] * SETTINGS["differential"]["enabled"]
STEPS += [rules.stability] * SETTINGS["stability"]["enabled"]
STEPS += [rules.deltacon_scale] * SETTINGS["deltacon"]["scale"]
