# The model `genes`, which is the paper's.
from svgmrf.estimator.tuning.grid import START_C_NU

SEARCH = pick("network", "selection", "q", "mu", "gamma", "nu", "sign_screen", "penalize_diagonal")
REFITS = batches(SETTINGS["stability"]["refits"])
SHUFFLES = batches(SETTINGS["deltacon"]["shuffles"])


rule backward:
    """Score the search's grid on the backward maps of one threshold."""
    input:
        **after(rules.weights, rules.spatial_genes),
        data=rules.transform.output.matrix,
    output:
        scored=WORK / "search/{c_nu}.parquet",
    log:
        LOGS / "backward.{c_nu}.log",
    priority: EARLY
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=40),
        runtime=fit_minutes(20),
    params:
        job=job_params(**SEARCH, only_c_nu=lambda wildcards: float(wildcards.c_nu), random_state=SEED),
    script:
        script_path("backward")


rule select:
    """Choose mu, gamma and nu, extending the grid where its best point is on an edge."""
    input:
        **after(rules.weights, rules.spatial_genes),
        data=rules.transform.output.matrix,
        scored=expand(rules.backward.output.scored, c_nu=START_C_NU if NETWORK["nu"] is None else []),
    output:
        **results("select", "selection"),
    log:
        LOGS / "select.log",
    priority: EARLY
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=40),
        runtime=fit_minutes(40),
    params:
        job=job_params(**SEARCH, random_state=SEED),
    script:
        script_path("select")


use rule step as fit with:
    """Fit the networks at the chosen penalties."""
    input:
        **after(rules.select),
        data=rules.transform.output.matrix,
    output:
        part=PARTS / "fit.part",
        tables=[STAGED / TABLES[name].path for name in ("network_summary", "members", "network_links")],
    log:
        LOGS / "fit.log",
    priority: EARLY
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=30),
        runtime=fit_minutes(5 if NETWORK["solver"] == "numba" else 200),
    params:
        job=job_params(call("results.networks.fit.fit_networks", **pick("network", "solver"))),


rule networks:
    """Explain each edge, and write the networks."""
    input:
        **after(rules.fit, *PROGRAMME_RULES, *[rules.programmes] * HAS_DIRECT),
        scores=[rules.count_scores.output.matrix] * (HAS_PROGRAMMES or HAS_DIRECT),
    output:
        part=PARTS / "networks.part",
        tables=STAGED / TABLES["edges"].path,
        graphs=directory(STAGED / "graphml"),
    log:
        LOGS / "networks.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(tables=2, matrices=6),
        runtime=minutes(0.1),
    params:
        job=job_params(direct_edges=HAS_DIRECT),
    script:
        script_path("networks")


rule refit:
    """Refit the networks on two complementary halves of the tiles."""
    input:
        **after(rules.select),
        data=rules.transform.output.matrix,
    output:
        halves=WORK / "refits/{batch}.npz",
        scale=WORK / "refits/{batch}.deltacon.tsv",
    log:
        LOGS / "refit.{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(tables=1, matrices=15),
        runtime=fit_minutes(20),
    params:
        job=job_params(replicates=lambda wildcards: REFITS[wildcards.batch], random_state=SEED),
    script:
        script_path("refit")


rule shuffle:
    """Refit the networks with the region labels shuffled."""
    input:
        **after(rules.select),
        data=rules.transform.output.matrix,
    output:
        scale=WORK / "shuffles/{batch}.deltacon.tsv",
    log:
        LOGS / "shuffle.{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(tables=1, matrices=15),
        runtime=fit_minutes(20),
    params:
        job=job_params(replicates=lambda wildcards: SHUFFLES[wildcards.batch], random_state=SEED),
    script:
        script_path("shuffle")


rule stability:
    """Count how often each edge returns in the refits."""
    input:
        **after(rules.fit),
        refits=expand(rules.refit.output.halves, batch=REFITS),
    output:
        **results("stability"),
    log:
        LOGS / "stability.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(**pick("stability", "threshold")),
    script:
        script_path("stability")


rule deltacon_scale:
    """Gather the DeltaCon of halves and of shuffled labels."""
    input:
        **after(rules.fit),
        scales=expand(rules.refit.output.scale, batch=REFITS)
        + expand(rules.shuffle.output.scale, batch=SHUFFLES),
    output:
        **results("deltacon_scale"),
    log:
        LOGS / "deltacon_scale.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(),
    script:
        script_path("deltacon_scale")


STEPS += [rules.select, rules.networks]
