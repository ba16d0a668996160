"""Checking the arguments of `solve`, and saying what it makes of them."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any

from spclib._words import listed
from spclib.case._targets import with_free_ends
from spclib.case.limits import without_reserve
from spclib.case.model import Case
from spclib.case.validate import check_case, check_frequency_data, check_limits
from spclib.errors import InputError
from spclib.options import Call, Options, checked
from spclib.uc.setup import Setup


def checked_setup(
    case: Case,
    scenario: str,
    days: int | None,
    given: dict[str, Any],
    constraints: Callable[[Any], object] | None,
) -> Setup:
    """The setup of a run, or an InputError that says what is wrong with the call."""
    check_case(case)
    checked(Call, "solve", {"scenario": scenario})
    options, case = checked(Options, "solve", given), with_free_ends(case).fixed()
    whole = case
    if scenario == "no_lim" and options.security == "strict":
        raise InputError('security="strict" needs frequency limits, which "no_lim" leaves out')
    if constraints is not None and not callable(constraints):
        raise InputError(f"constraints must be a function of the model, not {constraints!r}")
    if options.method == "planes" and case.is_simulated:
        raise InputError(
            f'method="planes" needs the paper\'s formulas, which do not cover '
            f'{listed(case.beyond_formulas)} of {case.name}: use method="simulation"'
        )
    by_simulation = options.method == "simulation" or case.is_simulated
    if by_simulation and (options.formulation, options.planes) != ("exact", "safe"):
        raise InputError(
            f"formulation and planes choose among forms of the paper's model, but {case.name} is "
            "solved by simulation: leave them out"
        )
    if days is not None:
        day = case.blocks(24)
        if isinstance(days, bool) or not isinstance(days, Integral) or not 0 < days <= day[-1] + 1:
            raise InputError(f"days must be a whole number from 1 to {day[-1] + 1}, not {days!r}")
        case = case.during(case.times[day < days])
    setup = Setup(case, scenario, options, whole, constraints)
    if setup.limited:
        check_frequency_data(case)
    if options.shortfall == "error":
        if setup.limited:
            check_limits(case)
        for area in without_reserve(case):
            raise InputError(
                f"area {area!r} has an incident of {case.areas.at[area, 'incident_mw']:g} MW, but "
                "no unit there offers reserve; set offers_reserve in units.csv, offer a product "
                "that lasts in fast_reserve.csv, or set incident_mw to 0 in areas.csv"
            )
    return setup


def notes(setup: Setup, verbose: bool) -> Iterator[str]:
    """What a user might not expect. That planes are used, as in the paper, is said if `verbose`."""
    case, links = setup.case, setup.case.converters
    if setup.options.method == "auto" and case.is_simulated:
        causes = listed(case.beyond_formulas)
        yield f'method="simulation", as the paper\'s formulas do not cover {causes}.'
    elif setup.options.method == "auto" and setup.method == "simulation":
        yield 'method="simulation", as with planes all of a station\'s machines respond, or none.'
    elif setup.options.method == "auto" and setup.regions and verbose:
        yield 'method="planes", as the paper\'s formulas hold.'
    if not setup.regions:
        return
    areas = case.area_limits.drop(case.hubs)
    linked = links.loc[links["from_area"] != links["to_area"], ["from_area", "to_area"]]
    external = (areas[["external_inertia_gws", "external_response_mw_per_hz"]] > 0).all(axis=1)
    for area in areas.index[(areas["incident_mw"] == 0) & ~external]:
        matters = setup.strict or setup.scenario != "no_spc" or setup.options.schemes
        if matters and (linked == area).any(axis=None):
            gives = "no support" if area in setup.inert else "only what its own plant can"
            if setup.strict and area in setup.inert:
                gives += ". Its links carry nothing, as a lost pole would leave it no frequency"
            yield (
                f"area {area} has no incident, and gives {gives}. To declare a strong neighbour, "
                "give it an external part: external_inertia_gws and external_response_mw_per_hz "
                "in areas.csv."
            )
    if idle := list(
        case.storage.index[case.stores["inertia_pu"] > 0].difference(setup.holders["name"])
    ):
        yield (
            f"the inertia_s of {listed(idle)} does not count, as a store gives inertia only while "
            "it responds. Set offers_reserve in storage.csv, and with planes a droop too."
        )
