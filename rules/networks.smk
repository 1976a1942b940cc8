from importlib import metadata

NETWORK = SETTINGS["network"]
OF_GENES = NETWORK["model"] == "genes"
HAS_PAIRS, HAS_DIRECT = SETTINGS["pairs"]["enabled"], SETTINGS["direct_edges"]["enabled"]
HAS_LINKS = HAS_PROGRAMMES and SETTINGS["links"]["enabled"]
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
                sample=not OF_GENES,
            )
        ),


use rule step as weights with:
    """Decide how strongly each pair of regions is fused."""
    input:
        **after(rules.embedding if OF_GENES else rules.programmes, rules.regions, *CHOICE_RULES),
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
                programmes_key=None if OF_GENES else "programmes",
                random_state=SEED,
            )
        ),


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
        job=job_params(call("tl.coupled_pairs", **GROUPING, **pick("pairs", "alpha"))),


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
                **pick("network", "q", "weights", "scale_weights"),
                gamma=None if OF_GENES else NETWORK["gamma"],
                **pick("regions", "spatial_weight"),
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


# For the rules that read programmes or coupled pairs, if there are any.
PROGRAMME_RULES = [rules.programmes] * HAS_PROGRAMMES + [rules.coupled_pairs] * HAS_PAIRS


include: "gene_networks.smk" if OF_GENES else "programme_networks.smk"


STEPS += [rules.weights, rules.fit, *[rules.coupled_pairs] * HAS_PAIRS]
STEPS += [rules.links, rules.signals] * HAS_LINKS
STEPS += [rules.stability] * SETTINGS["stability"]["enabled"]
STEPS += [rules.deltacon_scale] * SETTINGS["deltacon"]["scale"]
