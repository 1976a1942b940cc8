import lzma
import sqlite3
from contextlib import closing

from tools.build_gene_sets import build

GO = """
CREATE TABLE metadata (name, value); INSERT INTO metadata VALUES ('GOSOURCEDATE', '2000-01-01');
CREATE TABLE go_term (_id, go_id, term, ontology);
INSERT INTO go_term VALUES (1, 'GO:0008150', 'root', 'BP'), (2, 'GO:2', 'parent', 'BP'),
    (3, 'GO:3', 'child', 'BP'), (4, 'GO:0003700', 'factor', 'MF'), (5, 'GO:5', 'activator', 'MF'),
    (6, 'GO:0043565', 'binding', 'MF');
CREATE TABLE go_bp_offspring (_id, _offspring_id); INSERT INTO go_bp_offspring VALUES (1, 2), (1, 3), (2, 3);
CREATE TABLE go_mf_offspring (_id, _offspring_id); INSERT INTO go_mf_offspring VALUES (4, 5);
"""
HUMAN = """
CREATE TABLE metadata (name, value); INSERT INTO metadata VALUES ('GOEGSOURCEDATE', '2000-Feb02');
CREATE TABLE gene_info (_id, symbol); INSERT INTO gene_info VALUES
    (1, 'A'), (2, 'B'), (3, 'ENZYME'), (4, 'BINDS'), (5, 'UNKNOWN');
CREATE TABLE go_bp (_id, go_id); INSERT INTO go_bp VALUES (1, 'GO:2'), (2, 'GO:3');
CREATE TABLE go_mf (_id, go_id); INSERT INTO go_mf VALUES (2, 'GO:5'), (1, 'GO:9'),
    (3, 'GO:5'), (3, 'GO:0043565'), (4, 'GO:5'), (4, 'GO:0043565'), (5, 'GO:5');
CREATE TABLE pfam (_id, pfam_id); INSERT INTO pfam VALUES (2, 'PF00046'), (3, 'PF03952'), (4, NULL);
CREATE TABLE genetype (_id, gene_type); INSERT INTO genetype SELECT _id, 'protein-coding' FROM gene_info;
CREATE TABLE cytogenetic_locations (_id, cytogenetic_location);
INSERT INTO cytogenetic_locations VALUES (1, '17q21.2'), (2, 'Xp22.33'), (2, 'Yp11.2');
CREATE TABLE ensembl (_id, ensembl_id); INSERT INTO ensembl VALUES (1, 'ENSG1');
CREATE TABLE alias (_id, alias_symbol);
INSERT INTO alias VALUES (1, 'Old'), (1, 'B'), (1, 'BOTH'), (2, 'BOTH');
"""
ORTHOLOGUES = """\
Gene stable ID,Gene name,Human gene name,Human gene stable ID,"Human orthology confidence [0 low, 1 high]"
M1,a,A,ENSG1,0
M1,a,B,ENSG2,1
M2,x,A,ENSG1,0
M2,x,B,ENSG2,1
M3,y,A,ENSG1,1
M3,y,B,ENSG2,1
"""


def test_a_miniature_release(tmp_path):
    for name, script in {"go": GO, "human": HUMAN}.items():
        with closing(sqlite3.connect(tmp_path / name)) as database:
            database.executescript(script)
    (tmp_path / "mouse").write_text(ORTHOLOGUES)
    (tmp_path / "genes").write_text("1, Symbol='a', chromosome='4'\n Symbol='y', chromosome='Un'")

    build(tmp_path / "go", tmp_path / "human", tmp_path / "mouse", tmp_path / "genes", tmp_path / "out")

    assert {path.stem: lzma.decompress(path.read_bytes()).decode() for path in tmp_path.glob("out/*.xz")} == {
        "go_biological_process.gmt": "GO:2\tparent\tA\tB\nGO:3\tchild\tB\n",
        "transcription_factors.tsv": "B\tsequence_specific\nBINDS\tsequence_specific\nENZYME\t\nUNKNOWN\t\n",
        "chromosomes.tsv": "human\t17q\tA\nmouse\t4\ta\n",
        "human_genes.tsv": "A\tENSG1\tOLD\nB\t\t\n",
        "mouse_genes.tsv": "M1\ta\tENSG1\tA\nM2\tx\tENSG2\tB\nM3\ty\t\t\n",
    }
