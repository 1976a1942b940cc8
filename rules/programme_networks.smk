# The model `programmes`.
FACTORS = pick("hubs", "tf_list", "factors")


use rule step as backward with:
    """Find the pairs of genes that go together beyond the programmes, and measure them in each region."""
    input:
        **after(rules.programmes),
        data=rules.transform.output.matrix,
    output:
        **results("backward"),
    log:
        LOGS / "backward.log",
    priority: EARLY
    resources:
        mem_mb=holding(matrices=6, extra=800),
        runtime=fit_minutes(5),
    params:
        job=job_params(call("results.networks.gene_edges.backward")),


use rule step as members with:
    """Measure how closely each member and transcription factor follows its programme, in each region."""
    input:
        **after(rules.programmes, *[rules.regulators] * HAS_REGULATORS),
    output:
        **results("members"),
    log:
        LOGS / "members.log",
    priority: EARLY
    resources:
        mem_mb=holding(extra=1000),
        runtime=minutes(0.1),
    params:
        job=job_params(call("results.networks.members.members", regulators=HAS_REGULATORS)),


use rule step as fit with:
    """Fuse the regions' edges of all three kinds by Elem-q, and write the networks."""
    input:
        **after(
            rules.weights,
            rules.backward,
            rules.members,
            rules.describe_programmes,
            *PROGRAMME_RULES,
            *[rules.links] * HAS_LINKS,
        ),
    output:
        **results("fit", "selection", "networks"),
        folder=directory(STAGED / "graphml"),
    log:
        LOGS / "fit.log",
    priority: EARLY
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05, extra=0 if NETWORK["solver"] == "numba" else 30),
    params:
        job=job_params(
            call(
                "results.networks.joint_fit.fit_jointly",
                **pick("network", "q", "gamma", "solver"),
                **FACTORS,
                links=HAS_LINKS,
                direct_edges=HAS_DIRECT,
            ),
            call("results.networks.graph.write_graphs"),
            files=[FACTORS["tf_list"]],
        ),


use rule step as stability with:
    """Count how often each edge between two genes returns in halves of the tissue."""
    input:
        **after(rules.fit),
    output:
        **results("stability"),
    log:
        LOGS / "stability.log",
    params:
        job=job_params(call("tl.stability", **pick("stability", "refits", "threshold"), random_state=SEED)),


use rule step as deltacon_scale with:
    """Measure DeltaCon between halves of regions, and between regions that share one network."""
    input:
        **after(rules.fit),
    output:
        **results("deltacon_scale"),
    log:
        LOGS / "deltacon_scale.log",
    params:
        job=job_params(
            call(
                "tl.deltacon_scale",
                **pick("stability", "refits"),
                **pick("deltacon", "shuffles"),
                random_state=SEED,
            )
        ),


STEPS += [rules.backward, rules.members]
