from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from svgmrf.inputs.annotation import shipped_chromosomes
from svgmrf.results.programmes.labels.choice import choose_labels
from svgmrf.results.programmes.labels.evidence import evidence_for
from svgmrf.results.programmes.labels.flags import chromosome_flags, technical_flags
from svgmrf.results.programmes.labels.vocabulary import (
    measured_vocabulary,
    own_vocabulary,
    shipped_vocabulary,
)

FILLER = [f"X{number}" for number in range(3000)]
MARKERS = sorted(
    {gene for entry in shipped_vocabulary().values() for gene in entry.markers if gene.isupper()}
)


def var_of(genes, ids=None):
    return pd.DataFrame({"symbol": genes, "gene": genes}, index=ids or genes)


@pytest.fixture(scope="module")
def label():
    vocabulary = measured_vocabulary(var_of(MARKERS + FILLER), "human")

    def of(genes):
        found = choose_labels({"P1": genes}, vocabulary, {*MARKERS, *FILLER})
        return found["P1"].text if found else ""

    return of


def label_on(panel, genes, species="human", ids=None):
    panel = [*panel, *FILLER[:300]]
    vocabulary = measured_vocabulary(var_of(panel, ids and [*ids, *FILLER[:300]]), species)
    return choose_labels({"P1": genes}, vocabulary, set(panel)).get("P1")


def test_a_glioma_s_state_is_named_only_in_glial_tissue():
    genes = ["TNC", "TIMP1", "ANXA2", "SPP1", "C1R"]
    assert label_on([*genes, "OLIG1", "OLIG2"], genes).text == "Mesenchymal-like state"
    assert label_on(genes, genes) is None


def test_markers_that_have_no_weight_give_no_label(label):
    weights = {"X1": 0.5, "X2": 0.45} | dict.fromkeys(["DCN", "LUM", "COL1A1", "COL1A2", "COL3A1"], 0.01)
    assert (label(list(weights)), label(weights)) == ("Fibroblasts", "")


def test_the_p_value_is_exact():
    genes, members = FILLER[:11], FILLER[:6]
    every = [evidence_for(set(own), members, len(genes)) for own in combinations(genes, 4)]
    for found in every[::7]:
        assert found.p == pytest.approx(np.mean([other.share >= found.share for other in every]))


@pytest.mark.parametrize(
    ("genes", "expected"),
    [
        ("IGKC IGHG1 JCHAIN MZB1 X1", "Plasma cells"),
        ("OAT CYP2E1 GLUL CYP1A2 LECT2", "Pericentral hepatocytes"),
        ("SDS HAL PCK1 ASS1 CPS1", "Periportal hepatocytes"),
        ("PRG4 HTRA1 CD55 MMP3 FN1", "Synovial lining"),
        ("COL1A1 COL1A2 COL3A1 COL5A1 PDGFRB NOTCH3 RGS5", "Pericytes"),
        ("COL1A1 COL1A2 COL3A1 COL5A1 PDGFRB DCN LUM", "Fibroblasts"),
        ("CD3E CD2 TRAC IL7R LTB CD52 CD3D CCR7 FOXP3 IL2RA", "T cells"),
        ("FOXP3 IL2RA CTLA4 TIGIT CD3E CD2", "Regulatory T cells"),
        ("TYROBP AIF1 FCER1G LAPTM5 CD74", "Myeloid cells"),
        ("C1QA C1QB APOE TYROBP AIF1", "Macrophages"),
        ("KRT5 KRT14 KRT17 TP63", "Basal epithelial cells"),
        ("KRT14 MYLK KRT5 ACTA2 MYH11 DST", "Myoepithelial cells"),
        ("MYH11 ACTA2 CNN1 ACTG2 TAGLN", "Smooth muscle"),
        ("CD3E MS4A1 CD2 CD79A TRAC CD19 CD3D BANK1 CD3G", "T cells + B cells"),
        ("TFF1 TFF3 AGR2 SPDEF X1 X2", ""),
        ("X1 ALB X2 HPX X3", ""),
    ],
)
def test_textbook_programmes(label, genes, expected):
    assert set(label(genes.split()).split(" + ")) == set(expected.split(" + "))


def test_markers_in_a_programmes_tail_do_not_name_it(label):
    markers = ["COL1A1", "COL1A2", "COL3A1", "DCN", "LUM", "FAP", "POSTN", "FN1"]
    assert label([*markers, *FILLER[:42]]) == "Fibroblasts"
    assert label([*FILLER[:42], *markers]) == ""


def test_a_marker_that_the_panel_lacks_is_not_held_against_a_label(label):
    genes = ["VEGFA", "BNIP3", *FILLER[:8], "PDK1", *FILLER[8:30]]
    assert label_on(["VEGFA", "BNIP3", "PDK1", "CA9"], genes).genes == ["VEGFA", "BNIP3", "PDK1"]
    assert label(genes) == ""


def test_mouse_genes_former_symbols_ids_and_joint_probes():
    for species, genes, expected in [
        ("mouse", ["Cd3e", "Cd3d", "Trbc2", "Cd2"], "T cells"),
        ("mouse", ["Ly6g", "Retnlg", "Ngp", "S100a8"], "Neutrophils"),
        ("human", ["HIST1H1C", "HIST1H4C", "HIST1H2AC", "HIST1H2BK"], "Histone genes"),
        ("human", ["TPSAB1/B2", "CPA3", "KIT"], "Mast cells"),
    ]:
        assert label_on(genes, genes, species) == (expected, [expected], genes)
    ids = ["ENSG00000198851", "ENSG00000167286", "ENSG00000116824"]
    assert label_on(ids, ids, ids=ids).text == "T cells"
    assert label_on(ids, ids, "unknown") is None


def test_random_markers_get_no_label():
    """The worst case: a panel of nothing but markers."""
    rng, labelled = np.random.default_rng(0), 0
    for _ in range(10):
        panel = rng.choice(MARKERS, 400, replace=False).tolist()
        members = {f"P{n}": panel[20 * n : 20 * n + 6 + n] for n in range(12)}
        labelled += bool(choose_labels(members, measured_vocabulary(var_of(panel), "human"), set(panel)))
    assert labelled == 0


def test_a_users_sets_that_cannot_be_told_apart_are_both_named():
    shared = ["CD3D", "CD3E", "CD2", "TRAC"]
    sets = {"helper": [*shared, "CD4"], "killer": [*(gene.lower() for gene in shared), "CD8A"]}
    genes = [*shared, "CD4", "CD8A", *FILLER]
    vocabulary = own_vocabulary(sets, var_of(genes), "human")
    found = choose_labels({"P1": shared, "P2": ["CD8A", *shared]}, vocabulary, set(genes))
    assert {name: own.text for name, own in found.items()} == {"P1": "helper or killer", "P2": "killer"}


@pytest.mark.parametrize(
    ("species", "genes", "expected"),
    [
        ("human", "MT-CO1 MT-ND1 MT-CYB X1 X2", "technical: mitochondrial"),
        ("human", "RPL13 RPS27 RPLP1 EEF1A1 X1", "technical: ribosomal"),
        ("mouse", "Gm42418 Lars2 X1 X2 X3", "technical: nuclear"),
        ("human", "RPS6KA1 RPS6KB1 MTOR X1 X2", ""),
        ("human", "ERBB2 GRB7 MIEN1 STARD3 PGAP3 X1", "chromosome: chromosome 17q"),
        ("mouse", "Erbb2 Grb7 Stard3 Pgap3 Med1 Cdk12 X1", "chromosome: chromosome 11"),
        ("human", "HLA-A HLA-B HLA-C HLA-E HLA-F X1", ""),
        ("unknown", "ERBB2 GRB7 MIEN1 STARD3 PGAP3 X1", ""),
    ],
)
def test_flags(species, genes, expected):
    placed = [gene for own in shipped_chromosomes(species).values() for gene in own[::40]]
    var = var_of(list(dict.fromkeys([*genes.split(), *placed, *FILLER[:500]])))
    weights = {"P1": pd.Series(1 / len(genes.split()), genes.split())}
    flag = (chromosome_flags({"P1": genes.split()}, {}, var, species) | technical_flags(weights, var)).get(
        "P1"
    )
    assert ": ".join(flag).startswith(expected) if expected else flag is None


def test_random_genes_get_no_flag():
    rng = np.random.default_rng(0)
    genes = rng.permutation(
        [gene for own in shipped_chromosomes("human").values() for gene in own[::10]]
    ).tolist()
    assert not chromosome_flags(
        {f"P{n}": genes[50 * n :][:50] for n in range(20)}, {}, var_of(genes), "human"
    )
