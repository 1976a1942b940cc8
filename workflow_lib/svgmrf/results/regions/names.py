"""`sv.tl.region_names`."""

import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Spots, Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.gene_lists import species_of
from svgmrf.results.programmes.labels.sources import OwnSets, label_lists, vocabularies_of
from svgmrf.results.programmes.labels.step import eligible_genes
from svgmrf.results.regions import REGULATORS_A_PROGRAMME
from svgmrf.results.regions.descriptions import distinct_descriptions, leading_labels, raised_programmes
from svgmrf.results.regions.markers import region_markers
from svgmrf.tissue.spots import display_order

_MARKERS_LISTED = 5
_NONE_RAISED = pd.DataFrame(columns=["programme", "region", "label", "label_genes", "genes", "regulators"])


@tool
def region_names(
    adata: AnnData,
    *,
    groupby: str = "region",
    vocabulary: OwnSets = setting("programmes.vocabulary"),
    species: str = setting("species"),
    key: str | None = None,
    layer: str | None = None,
    library_key: str | None = None,
    key_added: str = "region_names",
    copy: bool = False,
) -> AnnData | None:
    """Name each region by its marker genes and its raised programmes. `obs` stays as it is.

    Run `sv.tl.programmes` and `sv.tl.regulators` on the same regions first, or the markers alone are used.
    Regions that you brought keep your labels as their names, and get a description beside them.

    Parameters
    ----------
    vocabulary
        Your own gene sets to label the markers by, as a file or as a dict of lists.
    key
        The `key_added` of the programmes. By default, the last one used.

    Returns
    -------
    Adds the table of `sv.get.region_names`.

    Examples
    --------
    >>> sv.tl.region_names(adata)
    >>> adata.obs["niche"] = adata.obs["region"].map(sv.get.region_names(adata).set_index("region")["name"])
    """
    step = Step(adata, "region_names", key_added)
    step.record.state["groupby"] = groupby
    # Where later steps take one cell type only, the regions are still those of all cells.
    chosen = records.current(adata, "choose_cells", groupby)
    whole = chosen.state.get("regions", groupby) if chosen else groupby
    spots = step.spots(whole)
    regions, table = display_order(spots.regions.tolist()), _markers(step, spots, whole)
    markers = {region: table.loc[table["region"] == region, "gene"].tolist() for region in regions}
    vocabularies, warnings = vocabularies_of(step, vocabulary, species_of(step, species))
    eligible = set(step.cohort.var["gene"][eligible_genes(step.cohort, table["gene"])])
    of_markers = {name: label for name, (_, label) in label_lists(markers, vocabularies, eligible).items()}
    all_raised = _raised(step, groupby, key)
    raised = {region: all_raised[all_raised["region"] == region] for region in regions}
    labels = {own: leading_labels(of_markers.get(own), raised[own], markers[own]) for own in regions}
    descriptions = distinct_descriptions(labels, markers)
    found = records.lookup(adata, "regions", whole)
    # Labels from a file have no table of choices, and ours are numbers until a user renames them.
    are_ours = found and len(found.tables["region_choice"]) and all(map(str.isdigit, regions))
    for region, field in found.facts.get("field_regions", {}).items() if found and are_ours else ():
        descriptions[region] = f"Field of view {field} (likely an artefact)"
    rows = [
        {
            "region": region,
            "name": descriptions[region] if are_ours else region,
            "programmes": ";".join(own["programme"]),
            "regulators": ";".join(dict.fromkeys(gene for genes in own["regulators"] for gene in genes)),
            "markers": ";".join(markers[region][:_MARKERS_LISTED]),
            "description": descriptions[region],
        }
        for region, own in raised.items()
    ]
    step.add_table("region_names", pd.DataFrame(rows))
    step.finish(warnings)
    return None


def _markers(step: Step, spots: Spots, groupby: str) -> pd.DataFrame:
    found = records.current(step.adata, "markers")
    if found and found.state.get("groupby") == groupby:
        return step.need("markers", found.key).table("markers")
    return region_markers(step.cohort, spots.regions, spots.rows)


def _raised(step: Step, groupby: str, key: str | None) -> pd.DataFrame:
    """A row for each region and programme that is raised in it, but for technical and spilt ones."""
    if key is None and records.lookup(step.adata, "programmes") is None:
        return _NONE_RAISED
    found = records.lookup(step.adata, "programmes", key)
    if found and found.state["groupby"] != groupby:
        step.record.warnings.append(
            f"The programmes were found within obs[{found.state['groupby']!r}], so the regions of "
            f"obs[{groupby!r}] are named by their markers alone."
        )
        return _NONE_RAISED
    programmes = step.need("programmes", key)
    summary = step.need("programme_terms", programmes.key).table("programmes").set_index("programme")
    summary = summary.reindex(columns=["label", "label_genes", "flag", "genes"], fill_value="")
    factors: dict[str, list[str]] = {}
    if regulators := step.may_use("regulators", programmes.key):
        by_programme = regulators.table("regulators").groupby("programme")["gene"]
        factors = {str(name): own.tolist()[:REGULATORS_A_PROGRAMME] for name, own in by_programme}
    raised = raised_programmes(
        programmes.table("programmes_by_region"), pd.Series(step.spots(groupby).regions).value_counts()
    )
    raised = raised.join(summary, on="programme")
    raised = raised[~raised["flag"].isin(["technical", "spillover"])]
    return raised.assign(regulators=[factors.get(name, []) for name in raised["programme"]])
