"""From one model's runs to its findings: fragilities, rates, intervals and checks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf, isnan
from operator import attrgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quakeframe.errors import InputError, NoAnswerError
from quakeframe.hazard.curves import HazardCurve
from quakeframe.reliability import caveats
from quakeframe.reliability.failure import COLLAPSE_LIMIT, DemandFit, DemandFits, FailureCurves, Limit
from quakeframe.reliability.finding import Caveat, Finding
from quakeframe.reliability.forms import add_closed_form, compare_with_integral
from quakeframe.reliability.inputs import (
    ALL,
    COLLAPSE,
    LimitState,
    ReliabilityOptions,
    distinct_labels,
    split_column,
)
from quakeframe.reliability.integral import Cells, Integral, demand_hazard
from quakeframe.reliability.intervals import add_intervals
from quakeframe.statistics.distribution import Array, Flags
from quakeframe.statistics.runs import Method, demand_columns, numbers
from quakeframe.statistics.sample import Sample


class Evaluation:
    """The findings for a checked table of runs. `kinds` tells, by demand or by column, which are forces.

    `findings` are in the order of the reliability table. `collapse` is found whether or not it is a limit state.
    `caveats` are those that hold for every finding. `unstated` marks the runs whose outcome was not given, and `unit`
    is the intensity's. `unexplained` marks those of them that have no demand either.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        limit_states: Sequence[LimitState] = (),
        hazard: HazardCurve | None = None,
        options: ReliabilityOptions | None = None,
        *,
        method: Method | None = None,
        kinds: Mapping[str, str] | None = None,
        place: str = "storey",
        unit: str = "",
        unstated: Flags | None = None,
    ) -> None:
        self.runs, self.hazard, self.options = runs, hazard, options or ReliabilityOptions()
        self._kinds, self._place = dict(kinds or {}), place
        self.findings = list(self._rows(limit_states))
        own = [finding for finding in self.findings if finding.demand == COLLAPSE]
        self.collapse = (
            own[0] if own else Finding(COLLAPSE, COLLAPSE, ALL, (COLLAPSE_LIMIT,), self.options.return_period)
        )
        self._all = [*([] if own else [self.collapse]), *self.findings]
        self.caveats = list(caveats.of_runs(runs))
        self.unexplained: Flags = np.zeros(len(runs), dtype=bool)
        self._note_blank_runs(unit, unstated)
        self.fits: DemandFits | None = None
        try:
            self.fits = fits = DemandFits(Sample(runs, method, unit=unit), self.options.segments)
        except NoAnswerError as reason:
            self.caveats.append(Caveat("no_runs", f"There are no results: {reason}."))
            return
        self.caveats += caveats.of_sample(fits, runs)
        for finding in self._all:
            self._describe(finding, fits)
        add_intervals(self._all, fits, self._add_rates(fits, hazard) if hazard else None, self.options)
        if not hazard:
            self.caveats.append(Caveat("no_hazard", "The study has no hazard, so there are no rates."))
        for finding in self.findings:
            self._join(finding)

    def fit(self, column: str) -> DemandFit:
        """Return the demand model of any column: that of its limit state, if it has one."""
        return self._fitted[self.limit_on(column)]

    def probability(self, finding: Finding, im: ArrayLike) -> Array:
        """Return the probability of failure that is integrated, at any intensities."""
        return FailureCurves(self._fitted, np.atleast_1d(im)).of(finding.limits)

    def counted(self, finding: Finding) -> tuple[Array, Array]:
        """Return the levels, and the share of the runs that fail at each."""
        return self.sample.levels, self._fitted.counted(finding.limits)[0]

    def demand_hazard(self, column: str, demands: ArrayLike) -> Array:
        """Return the annual rate of exceeding each value of a demand."""
        if self.hazard is None:
            raise NoAnswerError("the study has no hazard; add a [hazard] table")
        return demand_hazard(self.fit(column), self.hazard, demands, self.options.max_rate)

    @property
    def sample(self) -> Sample:
        return self._fitted.sample

    @property
    def _fitted(self) -> DemandFits:
        if self.fits is None:
            raise NoAnswerError("no run finished or collapsed")
        return self.fits

    def limit_on(self, column: str) -> Limit:
        limits = (limit for finding in self.findings for limit in finding.limits if limit.column == column)
        return next(limits, Limit(column, force=self._is_force(column)))

    @property
    def summaries(self) -> list[Finding]:
        """One finding for each limit state, over all of its storeys."""
        return [finding for finding in self.findings if finding.storey == ALL != finding.limit_state]

    @property
    def governing(self) -> Finding | None:
        """The limit state whose rate is highest against what it allows."""
        return max((each for each in self.summaries if not isnan(each.usage)), key=attrgetter("usage"), default=None)

    @property
    def deciding(self) -> Finding | None:
        """The limit state whose verdict is the model's: the governing one, unless another's is worse."""
        if not (governing := self.governing):
            return None
        return max([governing, *self.summaries], key=lambda each: ("meets", "undecided", "fails").index(each.verdict))

    def _note_blank_runs(self, unit: str, unstated: Flags | None) -> None:
        """Name the runs with no demand at all. A solver that gives up on a collapse often leaves just that."""
        runs, columns = self.runs, demand_columns(self.runs)
        limited = {limit.column for finding in self.findings for limit in finding.limits}
        # Other columns may be the user's notes, such as a magnitude.
        columns = [name for name in columns if name in limited or split_column(name)[1]] or columns
        if not columns:
            return
        empty = runs[columns].apply(pd.to_numeric, errors="coerce").isna()
        blank = (empty.all(axis=1) & (runs["outcome"] == "finished")).to_numpy(bool)
        self.unexplained = unexplained = blank & (False if unstated is None else unstated)
        for chosen, doubted in ((unexplained, True), (blank & ~unexplained, False)):
            if chosen.any():
                self.caveats.append(caveats.of_blank_runs(runs[chosen], unit, unexplained=doubted))
        for finding in self._all:
            finding.has_unexplained_runs = bool(unexplained.any())

    def _is_force(self, column: str) -> bool:
        return self._kinds.get(column, self._kinds.get(split_column(column)[0])) == "force"

    def _rows(self, limit_states: Sequence[LimitState]) -> Iterator[Finding]:
        everything: list[Finding] = []
        columns = demand_columns(self.runs)
        for state, label in zip(limit_states, distinct_labels(limit_states), strict=True):
            required = state.return_period or self.options.return_period
            singles = [self._single(state, label, column, required) for column in state.columns(columns)]
            singles = singles or [Finding(label, COLLAPSE, ALL, (COLLAPSE_LIMIT,), required)]
            everything += singles
            yield from singles
            if singles[0].storey != ALL:
                limits = tuple(single.limits[0] for single in singles)
                yield Finding(label, singles[0].demand, ALL, limits, required, tuple(singles), self._place)
        if everything:
            limits = tuple(dict.fromkeys([*(single.limits[0] for single in everything), COLLAPSE_LIMIT]))
            required = min(single.required_return_period for single in everything)
            yield Finding(ALL, ALL, ALL, limits, required, tuple(everything))

    def _single(self, state: LimitState, label: str, column: str, required: float) -> Finding:
        finished = (self.runs["outcome"] == "finished").to_numpy()
        if np.isnan(numbers(self.runs, column)[finished]).all() and finished.any():
            raise InputError(
                f"no finished run has a value of {column}. Fill it in, or list the other storeys in storeys = […].",
                place=f'limit_state "{label}"',
            )
        force = state.kind == "force" if state.kind else self._is_force(column)
        censoring = (state.ignore_below or 0.0, state.censor_above or inf)
        limit = Limit(column, state.median or inf, state.dispersion, force, *censoring)
        demand, place = split_column(column)
        return Finding(label, demand, ALL if place is None else str(place), (limit,), required, place=self._place)

    def _describe(self, finding: Finding, fits: DemandFits) -> None:
        """Add all that needs no integral."""
        limit = finding.limits[0]
        try:
            finding.fragility = fits.fragility(finding.limits)
        except NoAnswerError as reason:
            finding.warn("no_fragility", f"No lognormal fragility: {reason}.")
        if not finding.members:
            finding.caveats += [*caveats.of_demand(fits, limit), *caveats.of_fit(fits, limit)]
            add_closed_form(finding, fits[limit], self.hazard, self.options)
            if fits.sample.method != "cloud" and (limit.ignore_below or limit.censor_above < inf):
                finding.warn("unused_key", "ignore_below and censor_above apply to clouds only, and were not used.")

    def _add_rates(self, fits: DemandFits, hazard: HazardCurve) -> Cells:
        """Add the integrals, and return the fewer cells that are enough for their resamples."""
        sample, max_rate = fits.sample, self.options.max_rate
        cells, coarse = Cells.over(hazard, sample.span, max_rate), Cells.over(hazard, sample.span, max_rate, split=1)
        curves, at_ends = FailureCurves(fits, cells.im), FailureCurves(fits, np.array(sample.span))
        beyond = min(float(hazard.rate(sample.span[1])), max_rate)
        for finding in self._all:
            finding.integral = integral = Integral(cells, curves.of(finding.limits))
            unknown = self._unknown_rate(finding, fits)
            within = integral.between(sample.span[0] if unknown else 0, sample.span[1])
            finding.rate_if_no_more_fail = within + float(at_ends.of(finding.limits)[1]) * beyond
            if unknown:
                finding.integral = None
                if finding.limits == (COLLAPSE_LIMIT,) and not sample.collapsed.any():
                    finding.rate_if_all_fail = beyond
                finding.warn("no_rate", "No rate: " + unknown.format(finding.rate_if_no_more_fail or beyond))
                continue
            finding.rate, finding.rate_if_all_fail = integral.rate, within + beyond
            finding.extrapolated_share = integral.share(0, sample.span[0]) + integral.share(sample.span[1], inf)
            finding.caveats += caveats.of_integral(finding, integral, sample, hazard)
            if not integral.rate:
                finding.warn("zero_rate", f"The demand never nears the capacity; at most the rate is {beyond:.2e}.")
            self._add_other_estimates(finding, fits, cells)
            if not finding.members:
                compare_with_integral(finding, fits[finding.limits[0]], coarse)
        rated = [finding for finding in self._all if not isnan(finding.rate)]
        self._add_rates_without_unconverged(rated, sample, hazard)
        return coarse.down_to(1e-9 * beyond)

    @staticmethod
    def _unknown_rate(finding: Finding, fits: DemandFits) -> str:
        """Return why the runs only bound a finding's rate, if that is so, with a gap for the bound."""
        lowest = np.array([fits.sample.span[0]])
        if any(np.isnan(fits.values(limit)).all() for limit in finding.limits):
            return "no run has a value of the demand. Give it for the runs that stood."
        if any(np.all(np.equal(fits[limit].at(lowest).survival, 0)) for limit in finding.limits):
            return "every run at the lowest intensity collapsed. Add lower ones. It is at least {:.2e} a year."
        if finding.limits == (COLLAPSE_LIMIT,) and not fits.sample.collapsed.any():
            return "no run collapsed. Add higher intensities. If only those cause it, it is at most {:.2e} a year."
        return ""

    @staticmethod
    def _add_other_estimates(finding: Finding, fits: DemandFits, cells: Cells) -> None:
        shares, counts = fits.counted(finding.limits)
        counted = np.interp(np.log(cells.im), np.log(fits.sample.levels[counts > 0]), shares[counts > 0], left=0)
        finding.rate_counted = float(counted @ cells.rates)
        spread = max(limit.dispersion for limit in finding.limits)
        if finding.fragility and (finding.closed_form or not spread):
            widened = finding.fragility.widened(spread / finding.closed_form.b if finding.closed_form else 0.0)
            finding.rate_fragility = float(widened.probability(cells.im) @ cells.rates)

    def _add_rates_without_unconverged(self, findings: list[Finding], sample: Sample, hazard: HazardCurve) -> None:
        if not (self.runs["outcome"] == "not_converged").any():
            for finding in findings:
                finding.rate_without_unconverged = finding.rate
            return
        with suppress(NoAnswerError):
            fits = DemandFits(Sample(self.runs, sample.method, keep_unconverged=False), self.options.segments)
            cells = Cells.over(hazard, fits.sample.span, self.options.max_rate)
            curves = FailureCurves(fits, cells.im)
            for finding in findings:
                if not self._unknown_rate(finding, fits):
                    finding.rate_without_unconverged = float(curves.of(finding.limits) @ cells.rates)

    @staticmethod
    def _join(finding: Finding) -> None:
        """Give a joint finding its members' largest closed forms, and the doubts about its worst member's data."""
        if not finding.members:
            return
        finding.rate_closed_form = float(np.fmax.reduce([member.rate_closed_form for member in finding.members]))
        finding.rate_second_order = float(np.fmax.reduce([member.rate_second_order for member in finding.members]))
        closed = [member for member in finding.members if member.rate_closed_form == finding.rate_closed_form]
        least_sure = [member for member in finding.members if member.confidence == finding.confidence]
        for member in dict.fromkeys([finding.worst, *closed[:1], *least_sure[:1]]):
            for caveat in member.caveats:
                told = caveat.tag in {own.tag for own in finding.caveats}
                if not told and caveat.tag not in ("extrapolated", "hazard_extrapolated", "no_fragility", "zero_rate"):
                    finding.caveats.append(replace(caveat, text=f"{caveat.text} ({member.name})"))
