"""Made-up tables of programmes, coupled pairs and patients that agree with each other."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from tests.report.synthetic_tables import frame

PAIR = ["gene_a", "gene_b"]
MEMBERS = 4


def programme_tables(rng, spots, regions, genes, edges, n):
    """P1 is high in the first region only, and each third programme is unstable. P1 and P2 share a gene."""
    ids = [f"P{i + 1}" for i in range(n if genes else 0)]
    members = {name: [genes[(3 * i + j) % len(genes)] for j in range(MEMBERS)] for i, name in enumerate(ids)}
    scores = pd.DataFrame(rng.normal(0, 0.3, (len(spots), len(ids))), columns=ids)
    if ids:
        scores["P1"] = np.where(spots["region"] == regions[0], 2.0, -2.0)
    strength = {cell: rng.uniform(0.05, 1) for cell in product(ids, regions)}
    tests = frame(
        (
            (name, a, b, strength[name, a], strength[name, b])
            for name in ids
            for a, b in combinations(regions, 2)
        ),
        "programme region_a region_b strength_a strength_b",
    )
    ratio = np.log2((tests["strength_a"] / tests["strength_b"]).astype(float))
    pairs = edges[PAIR].drop_duplicates().iloc[1::3]
    p = np.sort(10 ** -rng.uniform(3, 12, len(pairs)))
    levels = scores.groupby(spots["region"]).mean()
    return {
        "programmes/summary.tsv": frame(
            (
                (
                    name,
                    ", ".join(own[:3]),
                    ";".join(own),
                    MEMBERS,
                    (1, 0.5, 0.2)[i % 3],
                    0.01,
                    *_term(i),
                    "",
                    np.nan,
                )
                for i, (name, own) in enumerate(members.items())
            ),
            "programme name genes n_genes stability variance_share term term_id term_adjusted_p "
            "cell_type cell_type_correlation",
        ),
        "programmes/genes.tsv": frame(
            ((name, gene, 0.8 - j / 10) for name, own in members.items() for j, gene in enumerate(own)),
            "programme gene loading",
        ),
        "programmes/scores.tsv": spots[["section", "barcode"]].join(scores),
        "programmes/by_region.tsv": frame(
            ((name, r, levels.loc[r, name], 0.1, value, 0.02) for (name, r), value in strength.items()),
            "programme region level level_se strength strength_se",
        ),
        "programmes/go.tsv": frame(
            ((name, *_term(0)[1::-1], 2, 9, MEMBERS, 5.0, 1e-5, 1e-3, "GENE1;GENE2") for name in ids[:1]),
            "programme term_id term overlap term_size n_genes fold_enrichment p adjusted_p genes",
        ),
        "compare/differential_programmes.tsv": tests.assign(
            log2_ratio=ratio, p=np.exp(-3 * ratio**2) / 5, adjusted_p=np.exp(-3 * ratio**2)
        ),
        "networks/coupled_pairs.tsv": pairs.assign(
            correlation=rng.uniform(-0.1, 0.4, len(pairs)).round(3),
            standard_error=0.01,
            p=p,
            adjusted_p=10 * p,
        ),
    }


def _term(number):
    return ("response to <b>$tress", "GO:0000001", 1e-3) if number == 0 else ("", "", np.nan)


def marked(edges, tables):
    """Each fourth edge is direct; another is its genes' programme's, if they share one."""
    members = tables["programmes/genes.tsv"].groupby("programme")["gene"].agg(set)
    coupled = set(tables["networks/coupled_pairs.tsv"][PAIR].itertuples(index=False, name=None))
    pairs = list(edges[PAIR].itertuples(index=False, name=None))
    direct = np.arange(len(edges)) % 4 == 1
    shared = [next((name for name, own in members.items() if set(pair) <= own), "") for pair in pairs]
    return edges.assign(
        programme=np.where(direct, "", shared), coupled=[p in coupled for p in pairs], direct=direct
    )


def patient_tables(rng, tables, regions, units):
    """`units` are (patient, condition). Only P2's level differs: by 1, in the last condition."""
    patients, conditions = (sorted(set(column)) for column in zip(*units, strict=True))
    ids, pairs = tables["programmes/summary.tsv"][["programme"]], tables["networks/coupled_pairs.tsv"][PAIR]
    features = {
        "programme": ids.merge(pd.DataFrame({"measure": ["level", "strength"]}), how="cross"),
        "pair": pairs,
        "region": pd.DataFrame({"region": regions}),
    }
    made = {}
    for kind, own in features.items():
        values = own.merge(frame(units, "patient condition"), how="cross")
        values["value"] = rng.uniform(0.1, 0.4, len(values)).round(4)
        tests = own.merge(frame(combinations(conditions, 2), "condition_a condition_b"), how="cross")
        tests = tests.assign(effect=0.02, p=rng.uniform(0.2, 0.6, len(tests)), adjusted_p=0.7)
        if kind == "programme":
            raised = "programme == 'P2' and measure == 'level' and {} == @conditions[-1]"
            values.loc[values.eval(raised.format("condition")), "value"] += 1
            tests.loc[tests.eval(raised.format("condition_b")), ["effect", "p", "adjusted_p"]] = (
                -1,
                1e-4,
                0.002,
            )
        tests = tests.assign(patients_a=3, patients_b=3, paired=len(units) > len(patients))
        made[f"patients/{kind}_values.tsv"] = values.assign(
            **{"spots" if kind == "region" else "standard_error": 0.05}
        )
        made[f"patients/{kind}_tests.tsv"] = tests.rename(
            columns={"effect": "difference"} if kind == "pair" else {}
        )
    for name, own in (("programmes", ids), ("pairs", pairs)):
        found = [patients[i % len(patients) :] for i in range(len(own))]
        made[f"patients/shared_{name}.tsv"] = own.assign(
            found_in=list(map(len, found)), patients=len(patients), found_patients=list(map("; ".join, found))
        )
    return made


def name_tables(tables, regions):
    """P1 has a label and two regulators, and names the first region. P2 looks technical."""
    summary = tables["programmes/summary.tsv"].assign(label="", label_genes="", flag="", flag_reason="")
    summary.loc[0, ["label", "label_genes"]] = "<b>T cells", "GENE0;GENE2"
    summary.loc[1, ["flag", "flag_reason"]] = "technical", "Ribosomal genes"
    others = [(region, f"GENE{8 + i} high", "", "") for i, region in enumerate(regions[1:], start=1)]
    return {
        "programmes/summary.tsv": summary,
        "programmes/regulators.tsv": frame(
            [("P1", gene, 0.2, 1e-6, 1e-4) for gene in ("GENE50", "GENE51")],
            "programme gene loading p adjusted_p",
        ),
        "regions/summary.tsv": frame(
            [(regions[0], "<b>T cells", "P1", "GENE50;GENE51"), *others], "region name programmes regulators"
        ),
    }
