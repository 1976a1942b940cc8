"""cNMF on FOLDER/counts.h5ad, as its tutorial runs it. It needs only cNMF, in an environment of its own."""

import json
import sys
import time
from pathlib import Path

_PROGRAMMES, _RESTARTS, _DENSITY = 18, 20, 0.1


def main(folder: Path, top_genes: int) -> None:
    from cnmf import cNMF

    peer, began = cNMF(output_dir=str(folder), name="peer"), time.process_time()
    peer.prepare(str(folder / "counts.h5ad"), components=[_PROGRAMMES], n_iter=_RESTARTS, seed=1)
    peer.factorize()
    peer.combine()
    peer.consensus(k=_PROGRAMMES, density_threshold=_DENSITY, show_clustering=False)
    top = peer.load_results(K=_PROGRAMMES, density_threshold=_DENSITY, n_top_genes=top_genes)[3]
    found = {"genes": [list(top[name]) for name in top], "seconds": time.process_time() - began}
    (folder / "found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
