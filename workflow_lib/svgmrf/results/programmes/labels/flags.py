"""Flags the programmes that look technical, or like a change of copy number."""

import re
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import pandas as pd

from svgmrf.inputs.annotation import is_mitochondrial, shipped_chromosomes
from svgmrf.results.programmes.labels.evidence import evidence_for
from svgmrf.results.programmes.labels.vocabulary import genes_by_symbol

# The chance that any programme of a run is put on a chromosome, if its members are random genes.
_CHANCE_OF_A_FALSE_FLAG = 0.05
# Genes that follow the quality of a spot's RNA. Model-compiled; symbols are matched in any letter case.
# The mitochondrion's own genes are added to its copies in the nucleus.
_TECHNICAL = {
    "mitochondrial": r"MTRNR2L\d+|MT(ND|CO|ATP)\dL?P\d+",
    "ribosomal": r"RP[LS]\d+[ALXY]?\d?(P\d+|-PS\d*)?|RPLP\d|RPSA|FAU|UBA52|RACK1",
    "housekeeping": r"ACTB|ACTG1|GAPDH|PPIA|TPT1|PTMA|NACA|BTF3|PABPC1|NPM1|OAZ1|SERF2|UB[BC]|CFL1|PFN1|MYL6"
    r"|TMSB(10|4X)|H3(F3|-3)[AB]|EEF[12][ABDG]?\d?|EIF[1-6][A-M]?\d?|HNRNP\w+|SRSF\d+|SNRP[A-G]\d?|PSM[ACD]\d+"
    r"|PSMB[1-7]|HSP90A[AB]1|NDUF[ABCSV]+\d+|COX[4-8][ABCI]\d?|UQCR\w+|ATP5\w+|CHCHD2|SLC25A[356]|TOMM\d+"
    r"|HINT1|MRP[LS]\d+|POLR2[A-L]|SEC61[BG]|SUMO[12]|SRP(9|14)|UBL5|ELOB|EDF1|CALM[123]",
    # Reads of ribosomal RNA are counted for the mouse's Gm42418, Lars2 and AY036118.
    "nuclear or misassigned": r"MALAT1|NEAT1|KCNQ1OT1|GM42418|GM26917|AY036118|LARS2|RN7S[KL]\d*|RNA?\d+S\w*"
    r"|A[CLP]\d{6}\.\d+|RP\d+-\d+\w+\.\d+",
    "control": r"(NEG(CONTROL|PRB|ATIVE)|BLANK|FALSECODE|SYSTEMCONTROL|UNASSIGNED|DEPRECATED|ERCC-).*",
}
# Such genes are abundant, so some join any programme. A technical one has this much of its weight on them.
_TECHNICAL_SHARE = 0.4
# Families that lie side by side and are switched on together, with no change of copy number.
_CLUSTERS = re.compile(
    r"IG[HKL][ACDEGJLMV].*|TR[ABDG][CJV].*|HLA-.+|H2-.+|HIST\d.+|H[1-4](-\d+|[AB]?C\d+)|HOX[A-D]\d+|KRT(AP)?\d.*"
    r"|MT[1-4][A-X]?|HB[ABDEGMZ](\d|-.+)?|S100A\d+|SPRR\d.*|LCE\d.*|SCGB\d.+|C[CX]+L\d.*|IFIT.+|GBP\d+|OAS\d.*"
    r"|KLK\d.*|MMP\d+|C1Q[ABC]|SAA\d|PCDH[ABG].+|SERPIN[AB]\d.*|PRL\d.+|PSG\d+|MUP\d+|DEF[AB]\d.*|CYP\d.+|UGT\d.+"
)
_FEWEST_ON_AN_ARM = 4  # two or three neighbours often share an enhancer


class Flag(NamedTuple):
    kind: str
    reason: str


def technical_flags(weights: Mapping[str, pd.Series], var: pd.DataFrame) -> dict[str, Flag]:
    """`weights` has each programme's by gene, the largest first."""
    symbols, flags = _symbols(var), {}
    members = symbols[symbols.index.isin([gene for own in weights.values() for gene in own.index])]
    kinds = {kind: set(members.index[members.str.fullmatch(form)]) for kind, form in _TECHNICAL.items()}
    kinds["mitochondrial"].update(symbols.index[is_mitochondrial(symbols)])
    for programme, own in weights.items():
        found = own[own.index.isin(set().union(*kinds.values()))]
        if found.sum() >= _TECHNICAL_SHARE:
            shares = {kind: found[found.index.isin(genes)].sum() for kind, genes in kinds.items()}
            kind = max(shares, key=shares.__getitem__)
            flags[programme] = Flag("technical", f"{kind} genes: {', '.join(found.index)}")
    return flags


def chromosome_flags(
    members: Mapping[str, Sequence[str]],
    explained: Mapping[str, Set[str]],
    eligible: pd.DataFrame,
    species: str,
) -> dict[str, Flag]:
    """`eligible` is the part of `var` that could be members. `explained` are the genes behind each label."""
    symbols, genes_of = _symbols(eligible), genes_by_symbol(eligible, species)
    clustered = set(symbols.index[symbols.str.fullmatch(_CLUSTERS)])
    arms = {
        arm: {gene for symbol in own for gene in genes_of.get(symbol, ())} - clustered
        for arm, own in shipped_chromosomes(species).items()
    }
    largest_p, flags = _CHANCE_OF_A_FALSE_FLAG / max(len(members) * len(arms), 1), {}
    for programme, own in members.items() if arms else ():
        taken = explained.get(programme, set())
        on_arms = {arm: evidence_for(genes - taken, own, len(eligible)) for arm, genes in arms.items()}
        arm, found = min(on_arms.items(), key=lambda item: item[1].p)
        if len(found.genes) >= _FEWEST_ON_AN_ARM and found.p <= largest_p:
            flags[programme] = Flag("chromosome", f"chromosome {arm}: {', '.join(found.genes)}")
    return flags


def _symbols(var: pd.DataFrame) -> pd.Series:
    """As the patterns spell them: R writes HLA.DRA, and a mitochondrial gene may have only its id."""
    symbols = var["symbol"].astype(str).str.upper().str.replace(r"^(HLA|H2)\.", r"\1-", regex=True)
    return symbols.mask(is_mitochondrial(symbols), "MT-" + symbols).set_axis(var["gene"].astype(str))
