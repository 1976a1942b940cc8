import pandas as pd
import pytest

from svgmrf.demo.recovery import LinkRecovery, ProgrammeRecovery, recovery
from svgmrf.demo.tissue import TRUE_EDGES, TRUE_GENES, TRUE_PROGRAMMES, TRUE_SPOTS, write_tissue
from svgmrf.errors import InputError
from svgmrf.tables import read_table, write_table

RENAMED = {"planted_1": "3", "planted_2": "NA", "planted_3": "007"}


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return write_tissue(tmp_path_factory.mktemp("tissue"), spots=60, genes=40, regions=3).truth_folder


def write_results(folder, truth, *, spots=lambda table: table, edges=lambda table: table):
    """A perfect result under other region names, changed by `spots` and `edges`."""
    genes = read_table(truth / TRUE_GENES)
    tables = {
        "regions/spots.tsv": spots(read_table(truth / TRUE_SPOTS).replace(RENAMED)),
        "networks/edges.tsv": edges(read_table(truth / TRUE_EDGES).replace(RENAMED)),
        "genes/spatial_genes.tsv": genes.assign(selected=genes.index < 22),
    }
    for name, table in tables.items():
        (folder / name).parent.mkdir()
        write_table(table, folder / name)
    return folder


def test_region_names_do_not_matter(truth, tmp_path):
    found = recovery(truth, write_results(tmp_path, truth))
    assert (found.ari, found.precision, found.recall, found.f1) == (1, 1, 1, 1)
    assert "20 of 20 spatial genes selected, and 2 others" in str(found)


def test_merged_regions_lose_the_edges_of_one(truth, tmp_path):
    write_results(
        tmp_path,
        truth,
        spots=lambda table: table.replace({"NA": "3"}),
        edges=lambda table: table[table["region"] == "007"],
    )
    found = recovery(truth, tmp_path)
    assert (found.found_regions, found.precision, found.recall) == (2, 1, pytest.approx(1 / 3))
    assert found.ari < 0.7


def test_edges_in_the_wrong_region_are_false(truth, tmp_path):
    write_results(tmp_path, truth, edges=lambda table: table.replace({"3": "NA", "NA": "3"}))
    assert 0.5 < recovery(truth, tmp_path).precision < 0.9


def test_weak_false_edges_lower_the_precision_but_not_that_of_the_strongest(truth, tmp_path):
    write_results(tmp_path, truth, edges=lambda table: pd.concat([table, table.assign(gene_b="none")]))
    found = recovery(truth, tmp_path)
    assert (found.precision, found.strongest_precision) == (0.5, 1)


def test_a_run_without_edges_scores_zero(truth, tmp_path):
    assert recovery(truth, write_results(tmp_path, truth, edges=lambda table: table[:0])).f1 == 0


def test_results_of_another_tissue_are_refused(truth, tmp_path):
    write_results(tmp_path, truth, spots=lambda table: table.assign(section="other"))
    with pytest.raises(InputError, match="120 of its 120 spots"):
        recovery(truth, tmp_path)


def test_only_direct_edges_count_as_direct(truth, tmp_path):
    def marked(table):
        return pd.concat([table.assign(direct=True), table.assign(gene_b="none", direct=False)])

    found = recovery(truth, write_results(tmp_path, truth, edges=marked))
    assert (found.precision, found.direct.precision, found.direct.recall) == (0.5, 1, 1)
    assert found.programmes is None


def test_programmes_are_told_from_modules_and_from_neither(tmp_path):
    truth = write_tissue(tmp_path / "truth", spots=60, genes=80, regions=3, programmes=2).truth_folder
    planted, genes = read_table(truth / TRUE_PROGRAMMES), read_table(truth / TRUE_GENES)
    module = genes[genes["module"] == 1].assign(programme="P3", loading=0.5)
    (write_results(tmp_path, truth) / "programmes").mkdir()
    # All of the first programme, and a quarter of the second.
    write_table(pd.concat([planted[:25], module[planted.columns]]), tmp_path / "programmes" / "genes.tsv")
    found = recovery(truth, tmp_path)
    assert found.programmes == ProgrammeRecovery(planted=2, returned=1, modules=1, others=1)
    assert "1 of 2 planted came back" in str(found)


def test_planted_links_count_only_with_their_sign_and_region(tmp_path):
    options = {"spots": 60, "genes": 160, "regions": 3, "programmes": 4, "links": True}
    truth = write_tissue(tmp_path / "truth", **options).truth_folder
    for folder in ("programmes", "compare"):
        (tmp_path / folder).mkdir()
    members = read_table(truth / TRUE_PROGRAMMES).replace(r"planted_", "P", regex=True)
    write_table(members, write_results(tmp_path, truth) / "programmes" / "genes.tsv")
    pair = ["programme_a", "programme_b"]
    links = [("P2", "P1", 0.4, 0), ("P2", "P3", -0.4, 0), ("P3", "P4", 0.2, 0), ("P1", "P3", 0.1, 0.5)]
    write_table(
        pd.DataFrame(links, columns=[*pair, "partial", "adjusted_p"]), tmp_path / "programmes/links.tsv"
    )
    for difference, returned in ((-0.5, 1), (0.5, 0)):
        columns = [*pair, "region_a", "region_b", "difference", "adjusted_p"]
        differing = pd.DataFrame([("P1", "P4", "3", "007", difference, 0)], columns=columns)
        write_table(differing, tmp_path / "compare" / "differential_links.tsv")
        assert recovery(truth, tmp_path).links == LinkRecovery(2, 1, 1, returned, 1)
    assert "1 of 2 planted everywhere came back" in str(recovery(truth, tmp_path))
