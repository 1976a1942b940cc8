import pandas as pd

import svgmrf as sv
from svgmrf.tables import read_table
from svgmrf.tables.catalogue import BY_PATH


def assert_tables_match(adata, folder, least=18):
    """Each table of a result folder is what `sv.get` gives, to the digits that a file keeps."""
    paths = table_files(folder)
    assert len(paths) >= least
    for path in paths:
        name = BY_PATH[path.relative_to(folder).as_posix()].name
        written = read_table(path)
        found = getattr(sv.get, name)(adata)[written.columns]
        pd.testing.assert_frame_equal(found, written, check_dtype=False, rtol=1e-6, atol=1e-12, obj=name)


def table_files(folder):
    """The programme file has a format of its own."""
    return sorted(set(folder.glob("[!.]*/*.tsv")) - {folder / "programmes/programme_file.tsv"})
