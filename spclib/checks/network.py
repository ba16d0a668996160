"""Balance and the flows on lines and links: (13), (14), (22e) and (22f)."""

import numpy as np

from spclib.checks.findings import Findings, between, equal, held, summed
from spclib.options import Options
from spclib.run.model import Run


def check_balance(run: Run) -> Findings:
    """Supply meets load at each bus, or in each area that has no lines."""
    case, buses = run.case, run.case.buses
    load, renewable = case.profile("load_mw"), case.profile("wind_mw") + case.profile("solar_mw")
    shed, curtailed = run.wide("buses", "shed_mw"), run.wide("buses", "curtailed_mw")
    yield from between("shed_load", shed, 0, load.clip(lower=0))
    yield from between("curtailment", curtailed, 0, renewable.clip(lower=0))

    supply = summed(run.wide("units", "output_mw"), case.units["bus"], buses.index)
    supply += renewable - curtailed + shed
    for table in ("lines", "links"):
        flow, ends = run.wide(table, "flow_mw"), getattr(case, table)
        supply += summed(flow, ends["to_bus"], buses.index)
        supply -= summed(flow, ends["from_bus"], buses.index)

    meshed = buses.loc[case.lines["from_bus"], "area"]
    yield from equal("bus_balance", supply, load, when=buses["area"].isin(meshed))
    areas = case.areas.index
    supply, load = summed(supply, buses["area"], areas), summed(load, buses["area"], areas)
    yield from equal("area_balance", supply, load, when=~areas.isin(meshed))


def check_lines(run: Run) -> Findings:
    """Flows are within their ratings, and some set of bus angles explains them."""
    lines, buses = run.case.lines, run.case.buses.index.to_numpy()
    if lines.empty:
        return
    flow = run.wide("lines", "flow_mw")
    yield from between("line_rating", flow, -lines["rating_mw"], lines["rating_mw"])
    leaves, enters = (lines[end].to_numpy()[:, None] == buses for end in ("from_bus", "to_bus"))
    per_angle = (leaves.astype(float) - enters) / lines[["reactance_pu"]].to_numpy(float)
    angles = np.linalg.lstsq(per_angle, flow.to_numpy().T, rcond=None)[0]
    yield from equal("loop_flow", flow, (per_angle @ angles).T)


def check_links(run: Run, options: Options) -> Findings:
    """Trade stays within the rating; only support may use the overload, and no LCC reverses."""
    links = run.case.converters
    flow, direction = run.wide("links", "flow_mw"), run.wide("links", "direction")
    forward, back = run.wide("links", "reserve_to_mw"), run.wide("links", "reserve_from_mw")
    yield from between("link_rating", flow, -links["rating_mw"], links["rating_mw"])
    yield from between("link_headroom", flow + forward, most=links["limit_mw"], when=forward > 0)
    yield from between("link_headroom", flow - back, least=-links["limit_mw"], when=back > 0)

    yield from equal("lcc_polarity", direction.abs(), links["converter"] == "lcc")
    yield from held("lcc_hold", direction, run.case.blocks(options.lcc_hold_h))
    yield from between("lcc_direction", flow - back, least=0, when=direction > 0)
    yield from between("lcc_direction", flow + forward, most=0, when=direction < 0)
