"""Signals: the known ligands and receptors that two linked programmes carry."""

from svgmrf.tables.declaration import Table, flag, number, text

TABLES = [
    Table(
        "signals",
        "programmes/signals.tsv",
        step="signals",
        tool="signals",
        about="Candidate signals for each positive link of the whole tissue, link by link. They have no p.",
        columns={
            "sender": text("The programme that carries the ligand", "", "programme"),
            "receiver": text("The programme that carries the receptor", "", "programme"),
            "ligand": text("Its gene, or the genes of a complex joined by `_`"),
            "receptor": text("Its gene, or the genes of a complex joined by `_`"),
            "ligand_loading": number("On the sender; for a complex, that of its weakest part", "", "decimal"),
            "receptor_loading": number("The same, on the receiver", "", "decimal"),
            "small_molecule": flag("Whether the list says that the ligand's genes only make what binds"),
        },
    ),
]
