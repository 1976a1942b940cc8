from importlib import metadata

from svgmrf.estimator.tuning.grid import START_C_NU

NETWORK = SETTINGS["network"]
SEARCH = pick("network", "selection", "q", "mu", "gamma", "nu", "sign_screen", "penalize_diagonal")
HAS_PAIRS, HAS_DIRECT = SETTINGS["pairs"]["enabled"], SETTINGS["direct_edges"]["enabled"]
HAS_LINKS = HAS_PROGRAMMES and SETTINGS["links"]["enabled"]
REFITS = batches(SETTINGS["stability"]["refits"])
SHUFFLES = batches(SETTINGS["deltacon"]["shuffles"])
# So that the signals are sought again once LIANA is installed or upgraded.
LIANA = [package.version for package in metadata.distributions(name="liana")]


use rule step as transform with:
    """Make each gene normal within each region, without depth and section."""
    input:
        **after(rules.regions, rules.spatial_genes),
    output:
        matrix=WORK / "transformed.matrix",
    log:
        LOGS / "transform.log",
    priority: EARLY
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.05),
    params:
        job=job_params(
            call(
                "results.networks.transform.network_data",
                **GROUPING,
                transform=SETTINGS["transform"]["method"],
                **pick("transform", "regress_depth"),
            )
        ),


use rule step as weights with:
    """Decide how strongly each pair of regions is fused."""
    input:
        **after(rules.embedding, rules.regions, *CHOICE_RULES),
    output:
        **results("weights"),
    log:
        LOGS / "weights.log",
    priority: EARLY
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            call(
                "results.networks.weights.region_weights",
                groupby=GROUPING["groupby"],
                **pick("network", "weights", "scale_weights"),
                **pick("regions", "min_spots", "spatial_weight", "exact_spots"),
                random_state=SEED,
            )
        ),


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
        tables=STAGED / TABLES["network_summary"].path,
    log:
        LOGS / "fit.log",
    priority: EARLY
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=30),
        runtime=fit_minutes(5 if NETWORK["solver"] == "numba" else 200),
    params:
        job=job_params(call("results.networks.fit.fit_networks", **pick("network", "solver"))),


use rule step as coupled_pairs with:
    """Find the pairs of genes that are coupled beyond the programmes."""
    input:
        **after(rules.programmes),
        scores=rules.count_scores.output.matrix,
    output:
        **results("coupled_pairs"),
    log:
        LOGS / "coupled_pairs.log",
    resources:
        mem_mb=holding(tables=3, matrices=8),
        runtime=minutes(0.1),
    params:
        job=job_params(call("tl.coupled_pairs", **GROUPING, **pick("pairs", "alpha"), random_state=SEED)),


# For the rules that read programmes or coupled pairs, if there are any.
PROGRAMME_RULES = [rules.programmes] * HAS_PROGRAMMES + [rules.coupled_pairs] * HAS_PAIRS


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
        job=job_params(direct_edges=HAS_DIRECT, random_state=SEED),
    script:
        script_path("networks")


use rule step as links with:
    """Test the links between programmes, in the whole tissue and in each region, and compare the regions."""
    input:
        **after(rules.programmes),
    output:
        **results("links"),
    log:
        LOGS / "links.log",
    resources:
        mem_mb=holding(tables=1),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call(
                "tl.links",
                **pick("links", "alpha"),
                **pick("network", "q", "weights"),
                **pick("regions", "spatial_weight"),
                random_state=SEED,
            )
        ),


use rule step as signals with:
    """List the known ligands and receptors of each positive link, and write the links as GraphML."""
    input:
        **after(rules.links, rules.describe_programmes),
    output:
        **results("signals"),
        folder=directory(STAGED / "programmes" / "networks"),
    log:
        LOGS / "signals.log",
    localrule: True
    params:
        job=job_params(
            call("tl.signals", **pick("signals", "pairs"), species=SETTINGS["species"]),
            call("results.networks.links.graphs.write_link_graphs"),
            files=[SETTINGS["signals"]["pairs"]],
            liana=LIANA,
        ),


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


STEPS += [rules.weights, rules.select, rules.fit, *[rules.coupled_pairs] * HAS_PAIRS, rules.networks]
STEPS += [rules.links, rules.signals] * HAS_LINKS
STEPS += [rules.stability] * SETTINGS["stability"]["enabled"]
STEPS += [rules.deltacon_scale] * SETTINGS["deltacon"]["scale"]
