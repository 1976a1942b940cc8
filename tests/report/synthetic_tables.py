"""Made-up result tables that agree with each other."""

from itertools import combinations

import numpy as np
import pandas as pd

CENTRALITIES = ["degree", "betweenness", "closeness", "eigenvector", "pagerank"]


def frame(rows, columns):
    return pd.DataFrame(list(rows), columns=columns.split())


def random_edges(rng, regions, genes, n):
    pairs = []
    if genes and n:
        weights = 1 / np.arange(3, len(genes) + 3)
        drawn = rng.choice(len(genes), (2 * n, 2), p=weights / weights.sum())
        pairs = sorted({tuple(sorted((genes[a], genes[b]))) for a, b in drawn if a != b})
    rows = [
        (region, a, b, round(rng.uniform(-0.4, 0.4), 3) or 0.1)
        for region in regions
        for i, (a, b) in enumerate(pairs)
        if i % 8 == 0 or rng.random() < 0.45
    ]
    edges = frame(rows, "region gene_a gene_b partial_correlation")
    shared = edges.groupby(["gene_a", "gene_b"])["region"].transform("size")
    return edges.assign(precision=-edges["partial_correlation"], unique=shared == 1, n_regions=shared)


def region_tables(rng, spots, regions, names, chosen, own_labels):
    shares = pd.DataFrame(rng.dirichlet([1, 2, 3], len(spots)), columns=["T cells", "Tumour $x^$", "<b>Fat"])
    by_region = shares.groupby(spots["region"]).mean().rename_axis(columns="cell_type").stack()
    ks = [] if own_labels else range(2, 7)
    marked = [(r, n + 1, names[(3 * i + n) % len(names)]) for i, r in enumerate(regions) for n in range(3)]
    return {
        "regions/spots.tsv": spots.sample(frac=1, random_state=0),
        "regions/choice.tsv": frame(
            ((k, 90 - (k - 3) ** 2, 1.1 - k / 10, 0.5, -abs(k - 3), 200 // k, k < 6, k == 3) for k in ks),
            "k calinski_harabasz stability least_stability fit smallest_region eligible chosen",
        ),
        "regions/alternatives.tsv": spots[["section", "barcode"]].assign(
            **{f"k_{k}": pd.qcut(spots["x_um"], k, labels=False).map(lambda n: str(9 - n)) for k in ks[2::-2]}
        ),
        "regions/markers.tsv": frame(
            ((*row, 1.5, 0.9, 0.2, 7.0) for row in marked if len(regions) > 1),
            "region rank gene log2_fold_change share_inside share_outside score",
        ),
        "genes/spatial_genes.tsv": frame(
            (
                (f"ENSG{i:05}", g, *((-9, 1e-7, True) if g in chosen else (-0.5, 0.62, False)))
                for i, g in enumerate(names)
            ),
            "gene_id gene log10_p adjusted_p selected",
        ),
        "celltypes/proportions.tsv": spots[["section", "barcode"]].join(shares).iloc[3:],
        "celltypes/by_region.tsv": by_region.rename("proportion").reset_index(),
    }


def _degrees(edges):
    return edges.melt("region", ["gene_a", "gene_b"], value_name="gene").groupby(["region", "gene"]).size()


def _hubs(rng, edges, tfs):
    hubs = _degrees(edges).rename("degree").reset_index()
    hubs = hubs.assign(**{name: rng.random(len(hubs)) for name in CENTRALITIES[1:]})
    hubs = hubs.assign(**{f"{name}_percentile": 100 * hubs[name].rank(pct=True) for name in CENTRALITIES})
    hubs = hubs.assign(is_hub=hubs["degree"] > 1, is_tf=hubs["gene"].isin(tfs), stability=0.5)
    hubs = hubs.assign(mean_count=2.0, hub_score=rng.normal(0, 1, len(hubs)), top_measures=1)
    hubs["hub_percentile"] = 100 * hubs.groupby("region")["hub_score"].rank(pct=True)
    hubs["hub_regions"] = hubs.groupby("gene")["is_hub"].transform("sum")
    hubs["is_specific"] = hubs["is_hub"] & (hubs["hub_regions"] == 1)
    return hubs


def network_tables(rng, spots, regions, edges, tfs):
    sizes = spots.groupby("region").agg(
        spots=("barcode", "size"),
        median_counts=("total_counts", "median"),
        median_genes=("detected_genes", "median"),
    )
    summary = (
        sizes.assign(
            nu=0.1,
            floored_eigenvalues=2,
            positive_definite=True,
            edges=edges.groupby("region").size(),
            connected_genes=_degrees(edges).groupby("region").size(),
            unique_edges=edges.groupby("region")["unique"].sum(),
        )
        .fillna(0)
        .astype({"edges": int, "unique_edges": int})
        .loc[list(regions)]
        .reset_index()
    )
    # The last region has hubs in its whole network only.
    hubs = _hubs(rng, edges[edges["unique"] & (edges["region"] != regions[-1])], tfs)
    tf = edges.assign(a_is_tf=edges["gene_a"].isin(tfs), b_is_tf=edges["gene_b"].isin(tfs))
    tf = tf[tf["a_is_tf"] | tf["b_is_tf"]].groupby("region").head(100)
    for axis in "xy":
        place = {gene: rng.random() for gene in sorted({*edges["gene_a"], *edges["gene_b"]})}
        tf = tf.assign(**{f"{axis}_{side}": tf[f"gene_{side}"].map(place) for side in "ab"})
    grid = [(m, g, n) for m in (0.5, 1, 2) for g in (0, 0.4) for n in (1, 2)] if len(edges) else []
    base = (
        edges[edges["n_regions"] == len(regions)].groupby(["gene_a", "gene_b"])["partial_correlation"].mean()
    )
    terms = [(r, n) for r in hubs["region"][hubs["is_hub"]].unique() for n in range(7)]
    return {
        "networks/edges.tsv": edges,
        "networks/stability.tsv": edges[["region", "gene_a", "gene_b"]].assign(
            stability=rng.integers(4, 11, len(edges)) / 10
        ),
        "networks/summary.tsv": summary.assign(unique_share=summary["unique_edges"] / summary["edges"]),
        "networks/base_network.tsv": base.reset_index(),
        "networks/degrees.tsv": _degrees(edges)
        .rename("degree")
        .reset_index()
        .groupby(["region", "degree"])
        .size()
        .rename("n_genes")
        .reset_index(),
        "networks/tf_edges.tsv": tf.drop(columns=["unique", "n_regions"]),
        "networks/selection.tsv": frame(
            (
                (
                    m,
                    g,
                    n,
                    m / 20,
                    g / 20,
                    np.inf if m * n == 0.5 else abs(m - 1) - g + n,
                    0.03,
                    int(900 / m / n),
                    (m, g, n) == (1, 0.4, 1),
                )
                for m, g, n in grid
            ),
            "c_mu c_gamma c_nu mu gamma score explained edges chosen",
        ).assign(sign_screen=True),
        "hubs/hubs.tsv": hubs,
        "hubs/whole_network.tsv": _hubs(rng, edges, tfs),
        "enrichment/go.tsv": frame(
            (
                (
                    r,
                    f"GO:{n:07}",
                    f"process <i>{n}</i> of $cells",
                    3,
                    20,
                    9,
                    4.0,
                    1e-5 * 6**n,
                    1e-4 * 4.5**n,
                    "GENE1;GENE2",
                )
                for r, n in terms
            ),
            "region term_id term overlap term_size n_hubs fold_enrichment p adjusted_p genes",
        ),
    }


def comparison_tables(rng, regions, edges):
    pairs = frame(combinations(regions, 2), "region_a region_b")
    tests = pairs.merge(edges[["gene_a", "gene_b"]].drop_duplicates(), how="cross")
    a, b = rng.normal(0.1, 0.15, (2, len(tests)))
    p = np.exp(-40 * (a - b) ** 2)
    scale = [
        *(("same_region_halves", r, r, 0, rng.uniform(0.4, 0.5)) for r in regions),
        *(("different_region_halves", *pair, 0, rng.uniform(0.2, 0.4)) for pair in pairs.to_numpy()),
        *(("shuffled_labels", *pair, 0, rng.uniform(0.5, 0.6)) for pair in pairs.to_numpy()),
    ]
    return {
        "compare/deltacon.tsv": pairs.assign(similarity=rng.uniform(0.2, 0.5, len(pairs))),
        "compare/deltacon_scale.tsv": frame(scale, "kind region_a region_b replicate similarity"),
        "compare/differential_edges.tsv": tests.assign(
            partial_a=a,
            partial_b=b,
            difference=a - b,
            p=p / 5,
            adjusted_p=p,
            depth_confounded=(tests["region_a"] == regions[0]) & (tests["region_b"] == regions[-1]),
        ),
    }
