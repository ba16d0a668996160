"""The equations of the coupled areas and their integration, compiled by numba.

Everything is in per-unit. A *sag* is the fall of frequency, so it is negative for over-frequency.
A governor's signal passes a dead band, the turbine's lead and lag, the servo and the backlash.
None of that depends on a machine's size, so like machines share those states as one *kind*. Each
machine's gate stops at its own limits, and the gates of a kind feed one water column.

The state holds each area's sag; each kind's turbine, servo and water column; and each link's extra
flow. A DC hub stores no energy, so its voltage is no state: it is what balances its terminals.
All compiled code is in this file, since numba's cache does not see an edit to another.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from spclib.dynamics._system import DRIFTS, NEGLIGIBLE_PU, SWINGS, TOLERANCE, Course, System

_jit: Any = partial(njit, error_model="numpy", no_cfunc_wrapper=True)
compiled = _jit(cache=True)
# Python never calls the others, so they need no code that unpacks its tuples.
allocating = _jit(no_cpython_wrapper=True)
# What runs at every step allocates nothing, so it can do without counted references.
# Inlining spares each call a copy of those tuples, which halves the time.
inner = _jit(no_cpython_wrapper=True, _nrt=False, forceinline=True)

# The pair of Bogacki and Shampine (1989): when in the step each stage is taken, the weights of the
# slopes before it, and the weights of all four in the estimate of the error.
STAGE_AT = np.array([0, 1 / 2, 3 / 4, 1])
STAGE_WEIGHTS = np.array([[0, 0, 0], [1 / 2, 0, 0], [0, 3 / 4, 0], [2 / 9, 1 / 3, 4 / 9]])
ERROR_WEIGHTS = np.array([-5 / 72, 1 / 12, 1 / 9, -1 / 8])
SMALL_PU = 1e-3  # a state that has stayed below this is held to the error allowed at this size
FIRST_STEP_S, SHORTEST_STEP_S = 0.01, 1e-7
BACKLASH_STEP_S = 0.2  # the error estimate cannot see a gate reverse within a step
# The frequency is watched over spans that grow with the time since the last event.
FIRST_SPAN_S, SWING_SPAN_S = 20.0, 80.0  # a swing is judged over the longer one
AT_REST = 1e-5  # the movement within a span, as a share of the largest deviation
NOISE_PU = 1e-8  # a smaller movement may be the integrator's own
LASTING, VISIBLE = 0.9, 0.1  # a swing's share of the one before, and of the nadir
SWEEPS = 4  # for each area, where products that last are sent over links
LEAST_ON_VOLTAGE = 1e-9  # of its gain; so a terminal gives way where the others have no more
COLLAPSE_PU, MOST_STEPS = 1.0, 500_000  # beyond either, the frequency does not settle


class _Work(NamedTuple):
    """Where the integration of one incident stands."""

    responding: np.ndarray  # the positions of the machines that have droop, in order of kind
    first: np.ndarray  # by kind, and one more: where its machines begin among those
    stretch: np.ndarray  # by kind: the signals between which its gates are linear, and that line
    state: np.ndarray
    trial: np.ndarray  # the state within a step, and at last at its end
    slopes: np.ndarray  # stages × states
    scale: np.ndarray  # the largest value that each state has had
    gates: np.ndarray  # by kind: where the backlash last left its signal
    acting: np.ndarray  # each kind's signal and power, each link's extra flow, each area's deficit
    order: np.ndarray  # by link
    stopped: np.ndarray  # by link: whether a terminal is at its limit
    # by offer
    triggered_s: np.ndarray
    fast: np.ndarray  # the most that its ramps and hold allow, at the step's start
    fast_rate: np.ndarray
    given: np.ndarray  # at the step's start
    giving: np.ndarray  # in the trial state
    spent: np.ndarray  # the energy that it has given, at the step's start
    spending: np.ndarray  # and within the step
    # by area, within the present span
    highest: np.ndarray
    lowest: np.ndarray
    turns: np.ndarray
    last_swing: np.ndarray  # that of the span before


@allocating
def _at_rest(s: System, n: int) -> _Work:
    areas, kinds, links = s.loss.shape[1], len(s.kind_area), len(s.from_area)
    size, offers = areas + 3 * kinds + links, len(s.trigger)
    states, by_offer, by_area = np.zeros((2, size)), np.zeros((6, offers)), np.zeros((4, areas))
    responding, first = np.zeros(len(s.kind), np.int64), np.zeros(kinds + 1, np.int64)
    for k in range(kinds):  # numpy's sorting would take seconds to compile
        first[k + 1] = first[k]
        for m in range(len(s.kind)):
            if s.kind[m] == k and s.droop[n, m] != 0:
                responding[first[k + 1]] = m
                first[k + 1] += 1
    return _Work(
        *(responding, first),
        np.full((kinds, 4), np.nan),
        *(states[0], states[1], np.zeros((4, size)), np.full(size, SMALL_PU)),
        *(np.zeros(kinds), np.zeros(2 * kinds + links + areas)),
        *(np.zeros(links), np.zeros(links, np.bool_)),
        *(s.start_s.copy(), by_offer[0], by_offer[1], by_offer[2], by_offer[3]),
        *(by_offer[4], by_offer[5]),
        *(by_area[0], by_area[1], by_area[2], by_area[3]),
    )


@inner
def _find_stretch(s: System, n: int, w: _Work, k: int, signal: float) -> None:
    """The line that the gates of kind `k` follow around `signal`, and how far it holds."""
    low, high, stopped, droop = -np.inf, np.inf, 0.0, 0.0
    for place in range(w.first[k], w.first[k + 1]):
        m = w.responding[place]
        full, shut = s.headroom[n, m] / s.droop[n, m], -s.footroom[n, m] / s.droop[n, m]
        if signal > full:
            low, stopped = max(low, full), stopped + s.headroom[n, m]
        elif signal < shut:
            high, stopped = min(high, shut), stopped - s.footroom[n, m]
        else:
            low, high, droop = max(low, shut), min(high, full), droop + s.droop[n, m]
    w.stretch[k, 0], w.stretch[k, 1], w.stretch[k, 2], w.stretch[k, 3] = low, high, stopped, droop


@inner
def _asked(s: System, n: int, k: int, sag: float) -> float:
    """What a product that follows the frequency is asked for."""
    return s.fast[n, k] * min(max((sag - s.trigger[k]) / s.band[k], 0.0), 1.0)


@inner
def _balance(s: System, n: int, w: _Work, first: int, end: int) -> None:
    """Set the orders of one DC network's terminals, at the voltage at which they sum to zero.

    Those that pass their limits on the side with the larger excess stay there, and the rest are
    solved again (Bitran and Hax, 1981).
    """
    for k in range(first, end):
        w.order[k], w.stopped[k] = 0.0, s.droop_to[n, k] + s.droop_from[n, k] == 0
    for _ in range(first, end):
        drawn, gain, over, under = 0.0, 0.0, 0.0, 0.0
        for k in range(first, end):
            if not w.stopped[k]:
                w.order[k] = s.droop_to[n, k] * w.trial[s.to_area[k]] + s.bias[n, k]
                gain += max(s.droop_from[n, k], LEAST_ON_VOLTAGE * s.droop_to[n, k])
            drawn += w.order[k]
        for k in range(first, end):
            if not w.stopped[k]:
                own = max(s.droop_from[n, k], LEAST_ON_VOLTAGE * s.droop_to[n, k])
                w.order[k] -= drawn * own / gain
                over += max(w.order[k] - s.headroom_forward[n, k], 0.0)
                under += max(-s.headroom_back[n, k] - w.order[k], 0.0)
        if over == under == 0:
            return
        for k in range(first, end):
            if over >= under and w.order[k] > s.headroom_forward[n, k]:
                w.order[k], w.stopped[k] = s.headroom_forward[n, k], True
            elif under >= over and w.order[k] < -s.headroom_back[n, k]:
                w.order[k], w.stopped[k] = -s.headroom_back[n, k], True


@inner
def _slope(s: System, n: int, w: _Work, into_step_s: float, slope: np.ndarray) -> None:
    """The `slope` of the trial state in incident `n`. An area without inertia stays put."""
    state, gates, acting = w.trial, w.gates, w.acting
    areas, kinds, links = s.loss.shape[1], len(s.kind_area), len(s.from_area)
    turbine, servo, water, flow = areas, areas + kinds, areas + 2 * kinds, areas + 3 * kinds
    power, extra_flow, deficit = kinds, 2 * kinds, 2 * kinds + links
    for a in range(areas):
        acting[deficit + a] = s.loss[n, a] - s.damping[n, a] * state[a]
    for k in range(kinds):
        sag = state[s.kind_area[k]]
        seen = sag - min(max(sag, -s.dead_band[k]), s.dead_band[k])
        slope[turbine + k] = (seen - state[turbine + k]) / s.turbine_s[k]
        asked = state[turbine + k] + s.fraction[k] * (seen - state[turbine + k])
        slope[servo + k] = 0.0
        if s.servo_s[k] > 0:
            slope[servo + k] = (asked - state[servo + k]) / s.servo_s[k]
            asked = state[servo + k]
        acting[k] = min(max(gates[k], asked - s.backlash[k]), asked + s.backlash[k])
        if not w.stretch[k, 0] <= acting[k] <= w.stretch[k, 1]:
            _find_stretch(s, n, w, k, acting[k])
        acting[power + k] = w.stretch[k, 2] + w.stretch[k, 3] * acting[k]
        slope[water + k] = 0.0
        if s.water_s[k] > 0:
            slope[water + k] = (acting[power + k] - state[water + k]) / (s.water_s[k] / 2)
            acting[power + k] = 3 * state[water + k] - 2 * acting[power + k]
        acting[deficit + s.kind_area[k]] -= acting[power + k]
    for k in range(links):
        w.order[k] = s.droop_to[n, k] * state[s.to_area[k]]
        w.order[k] -= s.droop_from[n, k] * state[s.from_area[k]]
    for network in range(len(s.first_terminal) - 1):
        _balance(s, n, w, s.first_terminal[network], s.first_terminal[network + 1])
    for k in range(links):
        order = min(max(w.order[k], -s.headroom_back[n, k]), s.headroom_forward[n, k])
        slope[flow + k] = 0.0
        if s.converter_lag_s > 0:
            slope[flow + k] = (order - state[flow + k]) / s.converter_lag_s
            order = state[flow + k]
        acting[extra_flow + k] = order
        acting[deficit + s.to_area[k]] -= order
        acting[deficit + s.from_area[k]] += order
    for k in range(len(s.trigger)):
        fast = w.fast[k] + w.fast_rate[k] * into_step_s
        if s.band[k] > 0 and fast > 0:
            fast = min(fast, _asked(s, n, k, state[s.offer_area[k]]))
            if s.ramp_s[k] > 0:
                fast = min(fast, w.given[k] + s.fast[n, k] * into_step_s / s.ramp_s[k])
        w.giving[k] = fast
        acting[deficit + s.offer_area[k]] -= fast
        if s.sender[k] >= 0:
            acting[deficit + s.sender[k]] += fast
    for a in range(areas):
        slope[a] = acting[deficit + a] / s.inertia[n, a] if s.inertia[n, a] > 0 else 0.0


@inner
def _set_fast_reserve(s: System, n: int, w: _Work, time_s: float) -> float:
    """Each offer ramps up, is held, ramps down as quickly, and may then take its energy back.

    Returns when that next changes.
    """
    change_s = np.inf
    for k in range(len(s.trigger)):
        full_s = w.triggered_s[k] + s.ramp_s[k]
        released_s = full_s + s.hold_s[k]
        gone_s = released_s + s.ramp_s[k]
        w.fast[k] = w.fast_rate[k] = 0.0
        if time_s < w.triggered_s[k]:
            change_s = min(change_s, w.triggered_s[k])
        elif time_s < full_s:
            w.fast_rate[k], change_s = s.fast[n, k] / s.ramp_s[k], min(change_s, full_s)
            w.fast[k] = w.fast_rate[k] * (time_s - w.triggered_s[k])
        elif time_s < released_s:
            w.fast[k], change_s = s.fast[n, k], min(change_s, released_s)
        elif time_s < gone_s:
            w.fast_rate[k], change_s = -s.fast[n, k] / s.ramp_s[k], min(change_s, gone_s)
            w.fast[k] = w.fast_rate[k] * (time_s - gone_s)
        elif time_s < gone_s + s.recovery_s[k]:
            spent = w.spent[k] if s.band[k] > 0 else s.fast[n, k] * (s.ramp_s[k] + s.hold_s[k])
            w.fast[k], change_s = -spent / s.recovery_s[k], min(change_s, gone_s + s.recovery_s[k])
    return change_s


@inner
def _try_step(s: System, n: int, w: _Work, step_s: float, afresh: bool) -> float:
    """Take a step into `trial`. Returns the factor by which it could be longer, or must be shorter.

    The first slope is the last step's last, unless something has changed so that it is `afresh`.
    """
    for k in range(len(w.given)):
        w.spending[k] = step_s * STAGE_WEIGHTS[3, 0] * max(w.given[k], 0.0)
    for stage in range(0 if afresh else 1, 4):
        for i in range(len(w.state)):
            w.trial[i] = w.state[i]
        for j in range(stage):
            weight_s = step_s * STAGE_WEIGHTS[stage, j]
            for i in range(len(w.state) if weight_s else 0):
                w.trial[i] += weight_s * w.slopes[j, i]
        _slope(s, n, w, STAGE_AT[stage] * step_s, w.slopes[stage])
        for k in range(len(w.given) if 0 < stage < 3 else 0):
            w.spending[k] += step_s * STAGE_WEIGHTS[3, stage] * max(w.giving[k], 0.0)
    error = 1e-3
    for i in range(len(w.state)):
        missed = 0.0
        for j in range(4):
            missed += step_s * ERROR_WEIGHTS[j] * w.slopes[j, i]
        if missed:  # the states of the lags that are left out stay at rest
            error = max(error, abs(missed) / (TOLERANCE * w.scale[i]))
    factor = error ** (-1 / 3)
    for k in range(len(s.trigger)):  # a step that passes a trigger is taken again, up to it
        before, after = w.state[s.offer_area[k]], w.trial[s.offer_area[k]]
        if s.fast[n, k] > 0 and w.triggered_s[k] == np.inf and after > s.trigger[k] + NEGLIGIBLE_PU:
            factor = min(factor, (s.trigger[k] - before) / (after - before))
    return factor


@inner
def _note_peaks(s: System, n: int, w: _Work, c: Course, time_s: float, step_s: float) -> None:
    """The peaks of a step. One between its ends lies on the cubic through them."""
    for a in range(s.loss.shape[1]):
        first, last, peak, peak_s = w.slopes[0, a], w.slopes[3, a], w.trial[a], time_s + step_s
        rise = w.trial[a] - w.state[a]
        square, cube = 3 * rise - (2 * first + last) * step_s, (first + last) * step_s - 2 * rise
        steepest = max(abs(first), abs(last))
        if 0 < -square / (3 * cube) < 1 and step_s > FIRST_STEP_S:  # shorter ones hold only noise
            steepest = max(steepest, abs(first - square**2 / (3 * cube * step_s)))
        if first * last < 0:
            at = first / (first - last)
            peak = w.state[a] + at * (first * step_s + at * (square + at * cube))
            peak_s = time_s + at * step_s
            w.turns[a] += 1
        w.highest[a], w.lowest[a] = max(w.highest[a], peak), min(w.lowest[a], peak)
        if steepest > c.rocof[n, a]:
            c.rocof[n, a], c.rocof_s[n, a] = steepest, time_s
        if abs(peak) > max(c.fall[n, a], c.rise[n, a]):
            c.nadir_s[n, a] = peak_s
        c.fall[n, a], c.rise[n, a] = max(c.fall[n, a], peak), max(c.rise[n, a], -peak)
        c.final[n, a] = w.trial[a]
        if s.inertia[n, a] == 0 and abs(w.acting[a - s.loss.shape[1]]) > NEGLIGIBLE_PU:
            c.rocof[n, a], c.unsettled[n, a] = np.inf, DRIFTS
    for k in range(len(s.kind_area)):
        c.signal[n, k] = max(c.signal[n, k], abs(w.acting[k]))
    for k in range(len(s.from_area)):
        c.order_forward[n, k] = max(c.order_forward[n, k], w.order[k])
        c.order_back[n, k] = max(c.order_back[n, k], -w.order[k])


@inner
def _accept(s: System, n: int, w: _Work, c: Course, time_s: float) -> bool:
    """Move on to the end of the step, at `time_s`. Returns whether that triggers fast reserve."""
    for i in range(len(w.state)):
        w.state[i], w.slopes[0, i] = w.trial[i], w.slopes[3, i]
        w.scale[i] = max(w.scale[i], abs(w.state[i]))
    for k in range(len(w.gates)):
        w.gates[k] = w.acting[k]
    triggers = False
    for k in range(len(s.trigger)):
        w.given[k], w.spent[k] = w.giving[k], w.spent[k] + w.spending[k]
        reached = w.state[s.offer_area[k]] >= s.trigger[k] - NEGLIGIBLE_PU
        if s.fast[n, k] > 0 and w.triggered_s[k] == np.inf and reached:
            w.triggered_s[k], c.triggered[n, k], triggers = time_s, 1, True
    return triggers


@inner
def _sample(w: _Work, row: np.ndarray) -> None:
    areas, acting = len(w.highest), len(w.acting) - len(w.highest)
    for a in range(areas):
        row[a], row[areas + a] = w.state[a], w.slopes[0, a]
    for k in range(acting):
        row[2 * areas + k] = w.acting[k]
    for k in range(len(w.fast)):
        row[2 * areas + acting + k] = w.giving[k]


@inner
def _is_over(n: int, w: _Work, c: Course, span_s: float) -> bool:
    """Whether after this span the frequency has nothing new to show."""
    largest, over = 0.0, True
    for a in range(len(w.highest)):
        largest = max(largest, c.fall[n, a], c.rise[n, a])
    for a in range(len(w.highest)):
        swing, nadir = w.highest[a] - w.lowest[a], max(c.fall[n, a], c.rise[n, a])
        swinging = w.turns[a] >= 2 and span_s >= SWING_SPAN_S
        if swinging and swing > max(LASTING * w.last_swing[a], VISIBLE * nadir, NOISE_PU):
            c.unsettled[n, a] = SWINGS
        elif swinging and max(w.highest[a], -w.lowest[a]) < nadir:
            c.final[n, a] = (w.highest[a] + w.lowest[a]) / 2
        elif swing > max(AT_REST * largest, NOISE_PU):
            over = False
    return over


@inner
def _collapses(n: int, w: _Work, c: Course, last_step: bool) -> bool:
    """Whether to give the incident up, in which case every area that still moves is unsettled."""
    collapses = last_step
    for a in range(len(w.highest)):
        collapses = collapses or abs(w.state[a]) > COLLAPSE_PU
    for a in range(len(w.highest) if collapses else 0):
        if w.highest[a] - w.lowest[a] > AT_REST * max(c.fall[n, a], c.rise[n, a]):
            c.unsettled[n, a] = DRIFTS
    return collapses


@inner
def _follow(
    s: System, n: int, w: _Work, c: Course, since_s: float, until_s: float, sample_s: np.ndarray
) -> None:
    longest_s = np.inf
    for play in s.backlash:
        longest_s = BACKLASH_STEP_S if play > 0 else longest_s
    time_s, wanted_s, event_s, span_from_s, sample = 0.0, FIRST_STEP_S, 0.0, 0.0, 0
    afresh = True
    for steps_left in range(MOST_STEPS, -1, -1):
        change_s = _set_fast_reserve(s, n, w, time_s)
        stop_s = min(change_s, since_s if time_s < since_s else until_s)
        if sample < len(sample_s):
            stop_s = min(stop_s, sample_s[sample])
        end_s = min(time_s + wanted_s, stop_s)
        step_s = end_s - time_s
        factor = _try_step(s, n, w, step_s, afresh)
        if factor < 1 and step_s > SHORTEST_STEP_S and steps_left:
            wanted_s = step_s * factor * 0.95
            continue
        if end_s < stop_s:
            wanted_s = min(max(step_s * min(0.9 * factor, 3), SHORTEST_STEP_S), longest_s)
        if time_s >= since_s:
            _note_peaks(s, n, w, c, time_s, step_s)
        time_s = end_s
        afresh = _accept(s, n, w, c, time_s) or time_s >= change_s
        if sample < len(sample_s) and time_s >= sample_s[sample]:
            _sample(w, c.samples[sample])
            sample += 1
        if time_s >= until_s or (until_s == np.inf and _collapses(n, w, c, not steps_left)):
            return

        span_s = time_s - span_from_s
        if afresh or span_s >= max(FIRST_SPAN_S, span_from_s - event_s):
            # At rest, nothing happens for the rest of a hold, so a long one takes no longer.
            if not afresh and until_s == np.inf and _is_over(n, w, c, span_s):
                if change_s == np.inf:
                    return
                for k in range(len(w.given)):
                    w.spent[k] += max(w.given[k], 0.0) * (change_s - time_s)
                time_s, wanted_s, afresh = change_s, FIRST_STEP_S, True
            for a in range(len(w.highest)):
                w.last_swing[a] = w.highest[a] - w.lowest[a]
                w.highest[a], w.lowest[a], w.turns[a] = w.state[a], w.state[a], 0
            span_from_s, event_s = time_s, time_s if afresh else event_s


@compiled
def integrate(s: System, since_s: float, until_s: float, sample_s: np.ndarray, c: Course) -> None:
    """Follow each incident in steps of its own, and record the state at the times `sample_s`.

    Peaks count from `since_s`. With `until_s` infinite, an incident ends once the frequency is at
    rest and no fast reserve is left to withdraw.
    """
    for n in range(len(s.loss)):
        _follow(s, n, _at_rest(s, n), c, since_s, until_s, sample_s)


@compiled
def linearised(s: System) -> np.ndarray:
    """By incident, the transposed Jacobian of a system that has no limits and no loss."""
    size = s.loss.shape[1] + 3 * len(s.kind_area) + len(s.from_area)
    columns = np.zeros((len(s.loss), size, size))
    for n in range(len(s.loss)):
        w = _at_rest(s, n)
        for i in range(size):
            w.trial[i] = 1
            _slope(s, n, w, 0.0, columns[n, i])
            w.trial[i] = 0
    return columns


@inner
def _lasting(s: System, n: int, k: int, sag: float, triggered: np.ndarray) -> float:
    """What offer `k` still gives at a lasting `sag`."""
    if s.hold_s[k] < np.inf:
        return 0.0
    if s.band[k] > 0:
        return _asked(s, n, k, sag)
    return s.fast[n, k] if triggered[n, k] or sag >= s.trigger[k] else 0.0


@inner
def _made_up(s: System, n: int, a: int, sag: float, triggered: np.ndarray) -> float:
    """What area `a` gives by itself at a lasting `sag`."""
    given, size = s.damping[n, a] * sag, abs(sag)
    for m in range(len(s.kind)):
        k = s.kind[m]
        if s.kind_area[k] == a:
            asked = s.droop[n, m] * max(size - s.dead_band[k] - s.backlash[k], 0.0)
            given += min(asked, s.headroom[n, m]) if sag > 0 else -min(asked, s.footroom[n, m])
    for k in range(len(s.trigger)):
        if s.offer_area[k] == a:
            given += _lasting(s, n, k, sag, triggered)
    return given


@inner
def _balancing_sag(s: System, n: int, a: int, loss: float, triggered: np.ndarray) -> float:
    short = loss - _made_up(s, n, a, 0.0, triggered)
    if abs(short) <= NEGLIGIBLE_PU:
        return 0.0
    sign, low, high = 1.0 if short > 0 else -1.0, 0.0, COLLAPSE_PU
    for _ in range(44):
        middle = (low + high) / 2
        if sign * (_made_up(s, n, a, sign * middle, triggered) - loss) >= -NEGLIGIBLE_PU:
            high = middle
        else:
            low = middle
    return sign * (high if high < COLLAPSE_PU else np.inf)


@compiled
def steady_state(s: System, triggered: np.ndarray) -> np.ndarray:
    """Incidents × areas: the lasting deviation, once all that does not last has been withdrawn.

    `triggered` is that of the `Course`.
    """
    sags, areas = np.zeros(s.loss.shape), s.loss.shape[1]
    is_sent = ((s.sender >= 0) & (s.hold_s == np.inf)).any()
    for n in range(len(s.loss)):
        # What one area goes on sending is a loss to it, which it may pass on in turn.
        for _ in range(SWEEPS * areas if is_sent else 1):
            for a in range(areas):
                loss = s.loss[n, a]
                for k in range(len(s.trigger)):
                    if s.sender[k] == a:
                        loss += _lasting(s, n, k, sags[n, s.offer_area[k]], triggered)
                sags[n, a] = _balancing_sag(s, n, a, loss, triggered)
    return np.abs(sags)
