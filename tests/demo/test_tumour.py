"""What the tutorial says of its tumour is what the steps find."""

import svgmrf as sv
from svgmrf.demo.tumour import PROGRAMMES, simulated_tumour


def test_its_programmes_are_labelled_driven_linked_and_carried_as_planted(tmp_path):
    first, second = simulated_tumour(), simulated_tumour(seed=1, with_clone=False)
    for adata in (first, second):
        sv.tl.regions(adata, k=2, unit_um=1, embed=False)
    for step in (sv.tl.spatial_genes, sv.tl.programmes, sv.tl.regulators, sv.tl.links):
        step(first)
    sv.tl.carry(second, first)

    label = sv.get.programmes(first).set_index("programme")["label"]
    regulators = sv.get.regulators(first)
    labels = ["Fibroblasts", "Endothelial cells", "Macrophages", "T cells", "Interferon response", ""]
    factors = [members.split()[-1] for members in PROGRAMMES.values()]
    assert sorted(zip(regulators["programme"].map(label), regulators["gene"], strict=True)) == sorted(
        zip(labels, factors, strict=True)
    )

    def significant(table):
        found = table.query("adjusted_p < 0.05")[["programme_a", "programme_b"]].to_numpy()
        return sorted(sorted(label[pair]) for pair in found)

    rewired = ["Interferon response", "T cells"]
    assert significant(sv.get.links(first)) == [["Endothelial cells", "Fibroblasts"], rewired]
    assert significant(sv.get.differential_links(first)) == [rewired]
    status = sv.get.carried(second).set_index("label")["status"]
    assert status.to_dict() == dict.fromkeys(labels, "kept") | {"": "lost"}
