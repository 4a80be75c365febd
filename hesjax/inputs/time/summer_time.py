"""Turn the stamps of a wall clock into standard time, which gives every day 24 hours."""

from dataclasses import dataclass
from itertools import chain, pairwise
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from hesjax.inputs.note_taking import warn
from hesjax.inputs.time.clock import Zone, fixed_hours, has_summer_time, named_zone, standard_hours
from hesjax.inputs.time.steps import in_order

HOUR = np.timedelta64(1, "h")
SUNDAY = 6
# If more night hours than this are blank in a year, a blank one on the night of a clock change proves nothing.
MOST_SKIPS_A_YEAR = 5
# One zone for each common pair of dates and hour at which the clocks change.
USUAL_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


@dataclass(frozen=True)
class WallClock:
    """Stamps that state no offset from UTC, oldest first."""

    times: np.ndarray
    steps: np.ndarray  # the lengths that occur
    is_blank: np.ndarray  # the rows with no value or zero, as some files have for the skipped hour

    def minutes_ahead(self, zone: Zone | None, zone_hours: float, place: str) -> np.ndarray:
        """How far each stamp is ahead of standard time. If the zone is known, that is `zone_hours` from UTC.

        The zone's rules come first, then the hours that the stamps skip and repeat, and last the rules of usual zones.
        """
        if self.steps.min() > HOUR:
            return np.zeros(len(self.times))
        in_zone = self._offsets_in(zone)
        by_zone = None if in_zone is None else in_zone - 60 * zone_hours
        if by_zone is not None and self._leaves_no_repeat(by_zone):
            return by_zone
        for shown in self._summer_rows(self.times), self._summer_rows(self.times[~self.is_blank]):
            if shown is not None:
                return 60 * shown
        if by_zone is not None:
            return by_zone
        for usual in () if has_summer_time(zone) else USUAL_ZONES:
            if self._repeats_autumn_hour(usual) and (offsets := self._offsets_in(usual)) is not None:
                warn(
                    f"{place} repeats an hour in autumn, so its clock is taken to change on the same "
                    f"dates as in {usual}. Set time_zone to the zone's name."
                )
                return offsets - 60 * standard_hours(usual)
        return np.zeros(len(self.times))

    def sunday_skips(self) -> pd.DatetimeIndex:
        skips = self._skips_or_blanks()
        return skips[skips.day_of_week == SUNDAY]

    def _leaves_no_repeat(self, minutes_ahead: np.ndarray) -> bool:
        return not pd.Index(self.times - minutes_ahead.astype("timedelta64[m]")).has_duplicates

    def _offsets_in(self, zone: Zone | None) -> np.ndarray | None:
        """Each stamp's minutes from UTC. None unless the zone is named and the stamps follow its clock changes."""
        if zone is None or fixed_hours(zone) is not None:
            return None
        wall = pd.DatetimeIndex(self.times)
        zoned = wall.tz_localize(named_zone(str(zone)), ambiguous=~wall.duplicated(), nonexistent="NaT")
        offsets = np.array((wall - zoned.tz_convert(None)) / pd.Timedelta(minutes=1))
        if (is_skipped := np.isnan(offsets)).any():
            days = wall[is_skipped].normalize().unique()
            skips_it = days.isin(self._skips_or_blanks().normalize()).mean() >= 0.5
            if not skips_it and not self._repeats_autumn_hour(str(zone)):
                return None
            offsets[is_skipped] = 60 * standard_hours(zone, days[0].year)  # the clock went forward a step late
        return offsets

    def _repeats_autumn_hour(self, zone: str) -> bool:
        """Whether the stamps that occur twice are mostly those of the hour that this zone's clock repeats."""
        wall = pd.DatetimeIndex(self.times)
        repeats = wall[wall.duplicated()]
        zoned = repeats.tz_localize(named_zone(zone), ambiguous="NaT", nonexistent="shift_forward")
        return bool(len(repeats) and zoned.isna().mean() >= 0.5)

    def _skips(self, times: np.ndarray) -> pd.DatetimeIndex:
        """The stamps that may begin daylight saving: just after a missing night hour in a likely month."""
        ordered = in_order(times)
        skips = pd.DatetimeIndex(ordered[1:][np.isin(np.diff(ordered), HOUR + self.steps)])
        return skips[(skips.hour <= 4) & skips.month.isin([2, 3, 4, 5, 8, 9, 10, 11])]

    def _skips_or_blanks(self) -> pd.DatetimeIndex:
        skips, with_blanks = self._skips(self.times), self._skips(self.times[~self.is_blank])
        years = np.ceil(np.ptp(self.times) / np.timedelta64(366, "D"))
        return skips.union(with_blanks) if len(with_blanks) <= MOST_SKIPS_A_YEAR * years else skips

    def _summer_rows(self, present: np.ndarray) -> np.ndarray | None:
        """Which rows are in daylight saving time. None unless hours missing from `present` alternate with repeats."""
        is_repeat = pd.DatetimeIndex(self.times).duplicated()
        repeats = np.unique(self.times[is_repeat])
        falls, counts = np.unique(np.cumsum(np.diff(repeats, prepend=repeats[:1]) > HOUR), return_counts=True)
        if not len(falls) or not np.isin(counts, HOUR // self.steps).all():
            return None
        skips = self._skips(present)
        if len(skips) > len(falls):  # a meter may lose an hour on any night, but most clocks change on a Sunday
            on_sunday = skips[skips.day_of_week == SUNDAY]
            skips = on_sunday if len(on_sunday) else skips
        backs = repeats[np.cumsum(counts) - counts] + HOUR
        events = sorted([(time, True) for time in skips.to_numpy()] + [(time, False) for time in backs])
        if not len(skips) or any(first[1] == second[1] for first, second in pairwise(events)):
            return None
        is_summer = np.array([not events[0][1], *(begins for _, begins in events)])
        changes = np.array([time for time, _ in events], self.times.dtype)
        return is_summer[np.searchsorted(changes, self.times, "right")] & ~is_repeat


def surplus_rows(standard: np.ndarray, minutes_ahead: np.ndarray, is_blank: np.ndarray) -> np.ndarray:
    """A mask of the rows to leave out at a clock change, because another row has the same standard time.

    Those are the rows of the hour that the clock skips, and blank rows.
    """
    is_surplus = np.zeros(len(standard), bool)
    shared = np.flatnonzero(pd.Index(standard).duplicated(keep=False))
    if len(shared) > 0.1 * len(standard):
        return is_surplus
    changes = standard[np.flatnonzero(np.diff(minutes_ahead))]
    for change in np.unique(changes):
        near = shared[np.abs(standard[shared] - change) <= 2 * HOUR]
        for moment in np.unique(standard[near]):
            rows = near[standard[near] == moment]
            rows = rows[np.lexsort((-minutes_ahead[rows], is_blank[rows]))]
            is_surplus[rows[1:]] = is_blank[rows[1:]] | (minutes_ahead[rows[1:]] < minutes_ahead[rows[0]])
    return is_surplus


def zone_that_changes(standard: np.ndarray, minutes_ahead: np.ndarray) -> str | None:
    """Name a zone whose clocks change on the same days as those of some stamps, given in standard time."""
    times = pd.DatetimeIndex(standard)
    by_day = np.flatnonzero((times.hour >= 12) & ~times.floor("12h").duplicated())
    noons, year = times[by_day], times[len(times) // 2].year
    for zone in chain(USUAL_ZONES, sorted(available_timezones())):
        in_utc = (noons - pd.Timedelta(hours=standard_hours(zone, year))).tz_localize("UTC")
        ahead = (in_utc.tz_convert(named_zone(zone)).tz_localize(None) - noons) / pd.Timedelta(minutes=1)
        if (ahead == minutes_ahead[by_day]).all():
            return zone
    return None
