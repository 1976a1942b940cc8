from math import comb

import numpy as np
import pytest

from svgmrf.inputs.user_files.gene_lists import GeneSet
from svgmrf.results.gene_lists import enriched_sets as enrich

GENES = [f"g{i}" for i in range(60)] + ["007", "NA", "=1+1", "a b", "é"]
NAMES = {gene: gene.upper() for gene in GENES[5:]}


def upper_tail(overlap, size, draws, total):
    ways = sum(comb(size, k) * comb(total - size, draws - k) for k in range(overlap, min(size, draws) + 1))
    return ways / comb(total, draws)


@pytest.mark.parametrize("seed", range(3))
def test_p_values_equal_exact_counting_and_are_adjusted_over_all_terms(seed):
    rng = np.random.default_rng(seed)
    members = {f"{i:03}": set(rng.choice(GENES[5:], rng.integers(1, 25), replace=False)) for i in range(40)}
    sets = {
        t: GeneSet("", frozenset({NAMES[g] for g in genes} | {"ELSEWHERE"})) for t, genes in members.items()
    }
    tested = {term: genes for term, genes in members.items() if 3 <= len(genes) <= 20}
    hubs = {GENES[0], *sorted(max(tested.values(), key=len))[:7]}

    table = enrich({"L2/3": [*hubs, "unknown"]}, GENES, sets, NAMES, min_size=3, max_size=20)

    p = {term: upper_tail(len(genes & hubs), len(genes), 8, 65) for term, genes in tested.items()}
    ranked = sorted(p.values())
    assert set(table["term_id"]) == {term for term, genes in tested.items() if genes & hubs} != set(tested)
    assert table["p"].is_monotonic_increasing
    for row in table.itertuples():
        genes = tested[row.term_id]
        adjusted = min(q * len(p) / rank for rank, q in enumerate(ranked, 1) if q >= p[row.term_id])
        assert (row.p, row.adjusted_p) == pytest.approx((p[row.term_id], adjusted), rel=1e-9)
        assert (row.overlap, row.term_size, row.n_hubs) == (len(genes & hubs), len(genes), 8)
        assert row.fold_enrichment == pytest.approx(row.overlap / 8 / (len(genes) / 65))
        assert row.genes == ";".join(sorted(genes & hubs))


def test_paralogues_with_one_orthologue_count_once():
    names = {"a1": "A", "a2": "A", "b": "B"}
    sets = {"t": GeneSet("term", frozenset("AB"))}
    row = enrich({"1": ["a1", "a2"]}, [*names, "c", "d"], sets, names, min_size=1, max_size=9).iloc[0]
    assert (row["overlap"], row["term_size"], row["genes"], row["p"]) == (1, 2, "a1;a2", pytest.approx(0.5))


@pytest.mark.parametrize(
    ("hubs", "background", "names"),
    [({}, GENES, NAMES), ({"1": []}, GENES, NAMES), ({"1": ["g9"]}, [], NAMES), ({"1": ["g9"]}, GENES, {})],
)
def test_nothing_to_test_gives_an_empty_table_with_the_columns(hubs, background, names):
    sets = {"t": GeneSet("term", frozenset({"G9", "G10"}))}
    full = enrich({"1": ["g9"]}, GENES, sets, NAMES, min_size=1, max_size=9)
    empty = enrich(hubs, background, sets, names, min_size=1, max_size=9)
    assert (len(full), len(empty)) == (1, 0)
    assert empty.dtypes.equals(full.dtypes)
