from svgmrf.config.settings import region_methods

METHODS = region_methods(SETTINGS)
REGIONS = SETTINGS["regions"] | {name: METHODS[name] for name in ("method", "selection")}
COMPONENTS = pick("integration", "variable_genes", "pcs") | {
    "integration": SETTINGS["integration"]["method"],
    "components": METHODS["components"],
}
# The exact methods hold a few matrices of up to exact_spots × exact_spots.
EXACT_MEGABYTES = 4 * 8 * REGIONS["exact_spots"] ** 2 / 1e6
# The paper's components hold the variable genes of all sections at once.
COMPONENTS_MEMORY = holding(extra=500) if METHODS["components"] == "shared" else memory(8, extra=1000)


STRUCTURE = pick("distance", "structure", "column", "labels", "outlines", "outline_unit")
STRUCTURE_FILES = [STRUCTURE["labels"], STRUCTURE["outlines"]]
HAS_BANDS = bool(SETTINGS["distance"]["bands"])
# Bands become the regions. If they lie around a region, the regions are found first, under another name.
HAS_DOMAINS = HAS_BANDS and not (STRUCTURE["column"] or any(STRUCTURE_FILES))
DOMAINS = "svgmrf_domain" if HAS_DOMAINS else "region"
FINDING = REGIONS | COMPONENTS | pick("distance", "outline_unit") | {"embed": False, "random_state": SEED}
BANDING = STRUCTURE | pick("distance", "bands") | pick("regions", "min_spots") | {"groupby": DOMAINS}
DIVISIONS = [
    *[call("tl.regions", **FINDING, key_added=DOMAINS)] * (HAS_DOMAINS or not HAS_BANDS),
    *[call("tl.distance_bands", **BANDING, key_added="region")] * HAS_BANDS,
]


use rule step as components with:
    """Normalise, take components and join the sections."""
    input:
        **after(),
    output:
        **results("components"),
    log:
        LOGS / "components.log",
    priority: EARLY
    resources:
        mem_mb=COMPONENTS_MEMORY,
        runtime=minutes(0.1),
    params:
        job=job_params(call("results.regions.components.components", **COMPONENTS, random_state=SEED)),


use rule step as embedding with:
    """Smooth the components over the tissue, and embed them with PHATE."""
    input:
        **after(rules.components),
    output:
        **results("embedding"),
    log:
        LOGS / "embedding.log",
    priority: EARLY
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            call(
                "results.regions.embedding.embedding",
                **pick("regions", "smoothing", "exact_spots"),
                method=REGIONS["method"],
                random_state=SEED,
            )
        ),


use rule step as regions with:
    """Bring each block into one frame, and cluster the spots, read the user's labels or cut bands."""
    input:
        **after(rules.embedding if REGIONS["method"] == "pam" else rules.components),
    output:
        **results("regions"),
    log:
        LOGS / "regions.log",
    priority: EARLY
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(*DIVISIONS, files=[REGIONS["labels"], *STRUCTURE_FILES * HAS_BANDS]),


STEPS += [rules.components, rules.embedding, rules.regions]
