"""Chooses a record's next intensity: where one more run would remove most of the doubt about the record's own rates.

Between and beyond its runs, a demand is known within a band that widens away from them. A run is worth making
while that band leaves much of a rate open. So a steep demand needs a loose bracket only, and a force that lies
flat near its capacity needs many runs. The choice depends on the runs made, and not on their order.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from math import exp, inf, log

import numpy as np
from numpy.typing import NDArray

from quakeframe.campaign.case import Capacity, Goal, Search
from quakeframe.campaign.identity import rounded
from quakeframe.campaign.runs import LOST, Run
from quakeframe.opensees.signals import Array

Indices = NDArray[np.intp]

_TOLERANCE = 0.15
"""The doubt that one gap may leave, as a share of the record's own rate. Such errors average out over the records."""
_WEAVE = {False: 0.3, True: 0.12}
"""How far ln demand strays from its trend over a unit of ln s: a deformation, and a force, as in real frames."""
_SLOPE_DOUBT = 0.25
_LONGEST_STEP, _SHORTEST_STEP = log(2.6), 0.04
_LEAST_STRIDE, _OVERSHOOT = 0.2, 0.08
_COLLAPSE_REACH, _COLLAPSE_DOUBT = 2.4, 0.7
_MOST_LOST_RUNS = 2
_STEADY = {False: 1.3, True: 0.5}
"""The steepest usual slope of ln demand over ln s: a deformation's, and a force's, which yielding levels off."""
_JUMP_DOUBT = 1.0
_SMOOTH_RUNS = 2
_DIGITS = 3
_GRID = 0.02
_SIDES = np.array([[-1], [0], [1]])


def next_level(search: Search, runs: Mapping[float, Run]) -> float | None:
    """Return the intensity to run next, given a record's runs by intensity; None once they are enough."""
    if sum(run.outcome in LOST for run in runs.values()) >= _MOST_LOST_RUNS:
        return None
    curve = _Curve(search, runs)
    wanted = curve.next() if curve.x.size or curve.fell < inf else log(search.first_level)
    if wanted is None:
        return None
    level = rounded(exp(wanted), _DIGITS)
    # A crash says nothing of the structure, so step past it.
    while level in runs and runs[level].outcome in LOST:
        level = rounded(level * (1 - _SHORTEST_STEP), _DIGITS)
    return None if level in runs else level


def has_failed(goal: Goal, run: Run) -> bool:
    """Return whether a run reached any of a goal's median capacities, or a collapse if that counts."""
    if run.outcome != "finished":
        return goal.collapse and run.outcome not in LOST
    return any(run.largest(capacity.columns) >= capacity.median for capacity in goal.capacities)


class _Curve:
    """A record's standing runs at `x` = ln s, below where it first `fell`."""

    def __init__(self, search: Search, runs: Mapping[float, Run]) -> None:
        self._search, self._low, self._high = search, log(search.min_level), log(search.max_level)
        stood = [level for level, run in runs.items() if run.outcome == "finished"]
        fallen = sorted(
            level
            for level, run in runs.items()
            if run.outcome == "collapse" or (run.outcome == "not_converged" and level > max(stood, default=0))
        )
        self.fell = log(fallen[0]) if fallen else inf
        self._unconfirmed = len(fallen) == 1 and runs[fallen[0]].outcome == "not_converged"
        levels = sorted(level for level in stood if log(level) < self.fell)
        self.x, self._runs = np.log(levels), [runs[level] for level in levels]
        self._chances: dict[Capacity, Array] = {}

    def next(self) -> float | None:
        if self._unconfirmed:  # It is a collapse only if the record does not stand again just above.
            return self.fell + 3 * _SHORTEST_STEP
        if not self.x.size:
            return max(self.fell - _LONGEST_STEP, self._low) if self.fell > self._low + _SHORTEST_STEP else None
        wishes = [wish for goal in self._search.goals for wish in self._wishes(goal)]
        # Going up first finds the ground that every goal needs; the gaps left behind may then serve several.
        rising = [x for _, x in wishes if x > self.x[-1] and self.fell == inf]
        return min(rising) if rising else max(wishes)[1] if wishes else None

    @cached_property
    def _grid(self) -> Array:
        return np.arange(self.x[0] - 2 * _LONGEST_STEP, self.x[-1] + 3 * _LONGEST_STEP, _GRID) + _GRID / 2

    @cached_property
    def _rates(self) -> Array:
        """The share of the earthquakes at each point of the grid, to any scale."""
        return np.asarray(np.exp(-self._search.hazard_slope * (self._grid - self.x[0])) * (self._grid > self._low))

    @cached_property
    def _gap(self) -> Indices:
        """Which gap each point of the grid lies in. The last number is for those above a collapse."""
        return np.searchsorted([*self.x, self.fell], self._grid)

    def _wishes(self, goal: Goal) -> Iterator[tuple[float, float]]:
        """Yield the doubt about each gap that needs a run, and where to make it."""
        spared = self._standing if goal.collapse else np.ones((3, 1))
        for capacity in goal.capacities:
            spared = spared * self._below(capacity)
        less, likely, more = 1 - spared
        own = max(float(likely @ self._rates), float(self._rates @ (self._grid > self._high)), 1e-30)
        doubt = (more - less) / 2 * self._rates / own
        failed = [has_failed(goal, run) for run in self._runs]
        for gap, (share, (start, end)) in enumerate(
            zip(np.bincount(self._gap, doubt, self.x.size + 1), pairwise([-inf, *self.x, self.fell]), strict=False)
        ):
            # A search stops on a bracket, and never on a demand that is merely near its capacity.
            unbracketed = (gap == 0 and failed[0]) or (end == inf and not any(failed))
            # Rounded, so that shards on different machines take the same path.
            if (round(share, 3) > _TOLERANCE or unbracketed) and end - start > 2 * _SHORTEST_STEP:
                where = self._where(doubt * (self._gap == gap), likely, start, end)
                if min(where - start, end - where) > _SHORTEST_STEP / 2:
                    yield max(round(share, 3), _TOLERANCE), where

    def _where(self, doubt: Array, likely: Array, start: float, end: float) -> float:
        """Return where to run in a gap: amid its doubt, or at an open end just past where failure is expected."""
        x = self._grid
        middle = x[np.searchsorted(np.cumsum(doubt), doubt.sum() / 2)] if doubt.any() else end
        if end == inf:
            aim = x[(x > start) & (likely > 0.6)].min(initial=inf) + _OVERSHOOT
            return min(float(np.clip(aim, start + _LEAST_STRIDE, start + _LONGEST_STEP)), self._high)
        if start == -inf:
            aim = min(x[(x < end) & (likely < 0.2)].max(initial=-inf) - _OVERSHOOT, middle)
            return max(float(np.clip(aim, end - _LONGEST_STEP, end - _LEAST_STRIDE)), self._low)
        return float(np.clip(middle, 0.8 * start + 0.2 * end, 0.2 * start + 0.8 * end))

    @cached_property
    def _standing(self) -> Array:
        """The chance of not having collapsed, in the same three rows as `_below` gives."""
        along = np.clip((self._grid - self.x[-1]) / min(self.fell - self.x[-1], _COLLAPSE_REACH), 0, 1)
        return np.asarray(1 - np.clip(along + _SIDES * _COLLAPSE_DOUBT * np.sqrt(along * (1 - along)), 0, 1))

    def _below(self, capacity: Capacity) -> Array:
        """Return the chance of staying below a capacity, at the lower edge of the band, its middle and its upper."""
        if capacity not in self._chances:
            known = np.log([max(run.largest(capacity.columns) / capacity.median, 0.02) for run in self._runs])
            x, first, last, force = self._grid, self.x[0], self.x[-1], capacity.force
            slope = 0.5 if force else 1.0
            if (earlier := np.flatnonzero(self.x < last - 0.25)).size:
                chord = (known[-1] - known[earlier[-1]]) / (last - self.x[earlier[-1]])
                slope = min(max(chord, 0.05), 1.0) if force else min(max((chord + 1) / 2, 0.5), 2.0)
            # A force keeps its last value after a collapse, and may stay level below the runs.
            above, below = np.maximum(np.minimum(x, (last + self.fell) / 2) - last, 0), np.maximum(first - x, 0)
            band = self._weave(known, _WEAVE[force]) * np.sqrt(self._between + above + below)
            band += _SLOPE_DOUBT * slope * above + (0.8 if force else _SLOPE_DOUBT) * below
            # A steeper rise may be a jump anywhere in its gap, as of a storey that gives way or a column that buckles.
            widths = np.diff(self.x)
            jumps = np.pad(np.maximum(np.diff(known) - _STEADY[force] * widths, 0) / np.sqrt(widths), (1, 2))
            band += _JUMP_DOUBT * jumps[self._gap] * np.sqrt(self._between)
            margin = np.interp(x, self.x, known) + slope * above - below + _SIDES * band
            # A logistic curve is near enough to the normal one for choosing a run.
            self._chances[capacity] = (1 - np.tanh(0.85 * margin / max(capacity.dispersion, 0.01))) / 2
        return self._chances[capacity]

    def _weave(self, known: Array, usual: float) -> float:
        """Return how far a demand strays: the usual, unless the record's own runs show a smoother curve."""
        before, after = np.diff(self.x)[:-1], np.diff(self.x)[1:]
        misses = known[1:-1] - (known[:-2] * after + known[2:] * before) / (before + after)
        if misses.size < _SMOOTH_RUNS:
            return usual
        own = 1.5 * float(np.median(np.abs(misses) / np.sqrt(before * after / (before + after))))
        return min(usual, (usual + misses.size * own) / (1 + misses.size))

    @cached_property
    def _between(self) -> Array:
        """The variance of a random walk that is tied down at the runs."""
        left, right = self.x[np.clip([self._gap - 1, self._gap], 0, self.x.size - 1)]
        return np.asarray(np.maximum((self._grid - left) * (right - self._grid), 0) / np.maximum(right - left, 1e-9))
