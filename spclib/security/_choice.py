"""The methods that secure a run's windows."""

from dataclasses import replace

from spclib.case.limits import unmet_limits, without_reserve
from spclib.dynamics._simulator import warm_up
from spclib.security._planes import ByPlanes
from spclib.security._simulation import BySimulation
from spclib.security.method import Method
from spclib.uc.setup import Setup


def methods_for(setup: Setup) -> list[Method]:
    """Each is tried on every window, which gets the cheapest of their schedules.

    Planes that allow for support are fitted over more points than those that do not, and can rule
    out a schedule that needs none. Support is an offer, so a window is also tried without it.
    """
    if setup.options.shortfall == "report" and not setup.lenient and _is_hopeless(setup):
        return []
    if not setup.regions:
        return [Method(setup)]
    if setup.simulated or setup.strict or len(setup.case.hubs):
        warm_up()  # so that no window's time goes into it
    if setup.simulated:
        return [BySimulation(setup)]
    if setup.holders["local"].all() or setup.lenient:
        return [ByPlanes(setup)]
    alone = replace(
        setup, scenario="no_spc", options=setup.options.model_copy(update={"schemes": ()})
    )
    return [ByPlanes(setup), ByPlanes(alone)]


def lenient_method(setup: Setup) -> Method:
    """The method for a window that none of those can secure."""
    options = setup.options
    if setup.holders.empty and setup.case.has_frequency_data:
        # The two then judge alike, and the paper's rows cannot do without responders.
        options = options.model_copy(update={"method": "simulation"})
    return methods_for(replace(setup, options=options, lenient=True))[0]


def _is_hopeless(setup: Setup) -> bool:
    return bool(without_reserve(setup.case) or (setup.limited and unmet_limits(setup.case)))
