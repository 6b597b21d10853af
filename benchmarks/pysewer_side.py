"""Lays out the case in a folder with pysewer, and writes result.json there. See pysewer_layout.py.

It runs in pysewer's own environment, and imports nothing of cwgeo.
"""

import json
import resource
import sys
import time
from pathlib import Path

MOST_BYTES = 4 * 2**30


def main(folder: Path) -> None:
    """Time the steps from the layers to sized pipes, in seconds of processor time."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    import pysewer

    case = json.loads((folder / "case.json").read_text(encoding="utf-8"))
    pysewer.set_custom_config(custom_settings_dict={"optimization": case["rules"]})
    outlet, started = tuple(case["outlet"]), time.process_time()
    domain = pysewer.ModelDomain(*(str(folder / name) for name in ("dem.tif", "streets.gpkg", "homes.gpkg")))
    domain.add_sink(outlet)
    tree = pysewer.estimate_peakflow(pysewer.rsph_tree(domain.generate_connection_graph(), [outlet]))
    tree = pysewer.calculate_hydraulic_parameters(tree, sinks=[outlet], include_private_sewer=True)
    nodes = [data for _, data in tree.nodes(data=True)]
    pumped = [data for data in nodes if data.get("pumping_station") or data.get("lifting_station")]
    result = {
        "seconds": time.process_time() - started,
        "homes": sum(data.get("node_type") == "building" for data in nodes),
        "pipe_m": sum(data["geometry"].length for *_, data in tree.edges(data=True)),
        "pumps": sum(data.get("node_type") != "building" for data in pumped),
        "lateral_pumps": sum(data.get("node_type") == "building" for data in pumped),
    }
    (folder / "result.json").write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
