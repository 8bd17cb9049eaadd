"""Satisfaction with a link closed, by WNTR's own EPANET 2.2. It shares no code with mainsight."""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import wntr


def load(path, required=20.0, hours=0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = hours * 3600
    model.options.quality.parameter = "NONE"
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.minimum_pressure, hydraulic.required_pressure = (
        "PDD",
        0.0,
        required,
    )
    return model


def simulate(model, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(folder / "wntr"))


def demands(model):
    multiplier = model.options.hydraulic.demand_multiplier
    start = model.options.time.pattern_start
    return {
        name: node.demand_timeseries_list.at(start, multiplier=multiplier)
        for name, node in model.junctions()
    }


def satisfaction(model, name, folder):
    link = model.get_link(name)
    controls = {
        key: control
        for key, control in model.controls()
        if any(action.target()[0] is link for action in control.actions())
    }
    status, check_valve = link.initial_status, getattr(link, "check_valve", False)
    for key in controls:
        model.remove_control(key)
    link.initial_status = wntr.network.LinkStatus.Closed
    if check_valve:
        link.check_valve = False
    delivered = simulate(model, folder).node["demand"].iloc[0]
    link.initial_status = status
    if check_valve:
        link.check_valve = True
    for key, control in controls.items():
        model.add_control(key, control)
    wanted = {node: demand for node, demand in demands(model).items() if demand > 0}
    return sum(
        min(max(float(delivered[node]), 0), demand) for node, demand in wanted.items()
    ) / sum(wanted.values())


def pressures(text, nodes, folder):
    """In metres at time zero with 20 m required, from the text as EPANET 2.2 itself reads it."""
    unit = 0.3048 / 0.4333 if "GPM" in text else 1.0
    driven = f"Demand Model PDA\nRequired Pressure {20 / unit}\n[END]"
    (folder / "as-is.inp").write_text(text.replace("[END]", driven), encoding="utf-8")
    kit = wntr.epanet.toolkit.ENepanet()
    kit.ENopen(str(folder / "as-is.inp"), str(folder / "as-is.rpt"), "")
    kit.ENopenH()
    kit.ENinitH(0)
    kit.ENrunH()
    found = [unit * kit.ENgetnodevalue(kit.ENgetnodeindex(node), 11) for node in nodes]
    kit.ENcloseH()
    kit.ENclose()
    return found
