"""spopt as a contender. It runs in a Python of its own, which needs spopt and highspy but not cwgeo.

python benchmarks/search_spopt.py PROBLEM PLAN SECONDS

spopt has no fixed charges and no water quality. Where every site has one option, at one price or free,
and no limit can bind, the `cost` model is the best of the capacitated p-medians over p.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

CANNOT_STATE = 5


def main(problem: Path, out: Path, seconds: float) -> int:
    sources, options, links = (
        pd.read_csv(problem / f"{name}.csv", dtype={"source": str, "site": str, "option": str})
        for name in ("sources", "options", "links")
    )
    cost = links.pivot(index="source", columns="site", values="cost")
    cost = cost.reindex(index=sources["source"], columns=options["site"]).to_numpy()
    free = options["cost"].to_numpy() == 0
    plain = options["site"].is_unique and options["cost"][~free].nunique() == 1 and np.isfinite(cost).all()
    if not plain or options.filter(regex="^[ab]_").to_numpy().any():
        return CANNOT_STATE

    import pulp
    from spopt.locate import PMedian

    started, flow_m3d, price = time.monotonic(), sources["flow_m3d"].to_numpy(), options["cost"].max()
    capacity_m3d, best = options["capacity_m3d"].to_numpy(), (np.inf, None)
    for p in range(max(1, free.sum()), len(options) + 1):
        left_s = seconds - (time.monotonic() - started)
        if left_s <= 0 or (p - free.sum()) * price + cost.min(axis=1).sum() >= best[0]:
            break
        if np.sort(capacity_m3d)[-p:].sum() < flow_m3d.sum():
            continue
        # spopt weighs each distance by the demand that also fills the capacities.
        model = PMedian.from_cost_matrix(
            cost / flow_m3d[:, None], flow_m3d, p, facility_capacities=capacity_m3d
        )
        for j in np.flatnonzero(free):  # its `predefined_facilities_arr` would have to be filled to capacity
            model.fac_vars[j].lowBound = 1
        try:
            model.solve(pulp.HiGHS(msg=False, timeLimit=left_s, gapRel=0), results=False)
        except RuntimeError:
            continue
        site = np.array([[each.value() for each in row] for row in model.cli_assgn_vars]).argmax(axis=1)
        total = options["cost"].iloc[np.unique(site)].sum() + cost[np.arange(len(site)), site].sum()
        best = min(best, (total, site), key=lambda each: each[0])
    if best[1] is None:
        return 4
    total, site = best
    out.mkdir(parents=True)
    options.iloc[np.unique(site)].to_csv(out / "wetlands.csv", columns=["site", "option"], index=False)
    sewers = sources[["source", "flow_m3d"]].assign(site=options["site"].to_numpy()[site])
    sewers.to_csv(out / "sewers.csv", index=False)
    # It sends each source to one site, so its proof is not one for a problem that allows splits.
    summary = {"model": "cost", "status": "feasible", "objective": total, "cost": total, "gap": None}
    (out / "summary.json").write_text(json.dumps(summary | {"seconds": time.monotonic() - started}))
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3])))
