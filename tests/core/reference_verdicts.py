"""The second half of reference.py: days, months, years and the year's checks of docs/method.md."""

import math
from datetime import date, timedelta
from functools import cache

from tests.core.reference import Reference, above, mean

ASSESSED = ("valid", "abnormal", "invalid")
JUDGED = ("compliant", "exceeded")


def means(periods):
    return {key: mean(each[key] for each in periods) for key in ("standardised", "validated")}


def share_within(periods, limit):
    return mean(not above(each["validated"], limit) for each in periods)


def share_compliant(items):
    return mean(each["status"] == "compliant" for each in items if each["status"] in JUDGED)


def at_least(value, limit):
    return value, "insufficient" if value is None else "fail" if above(limit, value) else "pass"


def at_most(value, limit, strict=False):
    if value is None:
        return None, "insufficient"
    return value, "pass" if (above(limit, value) if strict else not above(value, limit)) else "fail"


class Verdicts(Reference):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.periods = cache(self.periods)

    def used(self, periods):
        statuses = ("valid",) if self.rules["exclude_abnormal"] else ("valid", "abnormal")
        return [each for each in periods if each["status"] in statuses]

    def bounds(self, first_day, next_day):
        end = self.midnight(next_day)
        return {"start": self.midnight(first_day), "end": end, "provisional": end > self.span.stop}

    def day(self, pollutant, day):
        periods, limit, rules = self.periods(pollutant, day), self.limit(pollutant, day), self.rules
        used, lost = self.used(periods), sum(each["lost"] for each in periods)
        found = self.bounds(day, day + timedelta(1)) | means(used)
        with_abnormal = mean(each["validated"] for each in periods if each["validated"] is not None)

        def over(value):
            if "decimals" in limit:
                scale = 10 ** limit["decimals"]
                value = math.floor(value * scale * (1 + 1e-9) + 0.5) / scale
            return above(value, rules["day_factor"] * limit["value"])

        if not any(each["status"] in ASSESSED for each in periods):
            status = "not_assessed"
        elif rules["day_max_lost"] is not False and lost > rules["day_max_lost"]:
            status = "invalid"
        elif not used or above(rules["day_min_hours"] * 60, len(used) * rules["period_minutes"]):
            status = "insufficient"
        elif not limit:
            status = "no_limit"
        else:
            status = "exceeded" if over(found["validated"]) else "compliant"
        return found | {
            "status": status,
            "validated_with_abnormal": with_abnormal,
            "warning": bool(limit) and status != "exceeded" and over(with_abnormal or 0),
            "used": len(used),
            "lost": lost,
            "abnormal": sum(each["status"] == "abnormal" for each in periods),
        }

    def long_limit(self, pollutant, day, key):
        limit = self.limit(pollutant, day)
        by_default = key == "monthly" and self.stack["rules"] == "ied-combustion"
        return limit.get(key, limit.get("value") if by_default else None)

    def long(self, pollutant, first_day, next_day, key):
        days = [day for day in self.days() if first_day <= day < next_day]
        statuses = {day: self.day(pollutant, day)["status"] for day in days}
        used = [
            p for day in days if statuses[day] != "invalid" for p in self.used(self.periods(pollutant, day))
        ]
        limit = self.long_limit(pollutant, next_day - timedelta(1), key)
        if set(statuses.values()) <= {"not_assessed"}:
            status = "not_assessed"
        elif not used:
            status = "insufficient"
        elif limit is None:
            status = "no_limit"
        else:
            status = "exceeded" if above(means(used)["validated"], limit) else "compliant"
        return self.bounds(first_day, next_day) | means(used) | {"status": status}

    def months(self, pollutant, year=None):
        firsts = sorted({day.replace(day=1) for day in self.days() if year in (None, day.year)})
        return [self.long(pollutant, day, (day + timedelta(31)).replace(day=1), "monthly") for day in firsts]

    def year(self, pollutant, year):
        return self.long(pollutant, date(year, 1, 1), date(year + 1, 1, 1), "annual")

    def checks(self, year):
        """(value, verdict) by (pollutant, check)."""
        days, rules, found = [day for day in self.days() if day.year == year], self.rules, {}
        calendar = [date(year, 1, 1) + timedelta(count) for count in range(366)]
        abnormal, assessed = set(), False
        for pollutant in self.pollutants:
            periods = [each for day in days for each in self.periods(pollutant, day)]
            abnormal |= {each["start"] for each in periods if each["status"] == "abnormal"}
            assessed |= any(each["status"] in ASSESSED for each in periods)
            keys = {key for day in calendar if day.year == year for key in self.limit(pollutant, day)}
            if keys:
                checks = self.common_checks(pollutant, days, periods, keys)
                checks |= self.further_checks(pollutant, year, days, keys)
                found |= {(pollutant, name): result for name, result in checks.items()}
        if rules["abnormal_year_hours"] is not False:
            hours = len(abnormal) * rules["period_minutes"] / 60 if assessed else None
            found[None, "abnormal_hours"] = at_most(
                hours, rules["abnormal_year_hours"], rules["abnormal_year_strict"]
            )
        recorded = self.recorded(range(self.midnight(date(year, 1, 1)), self.midnight(date(year + 1, 1, 1))))
        return found | {(None, "record"): (recorded, "insufficient" if recorded < 0.999 else "pass")}

    def common_checks(self, pollutant, days, periods, keys):
        rules, hours = self.rules, self.rules["period_minutes"] / 60
        results = [self.day(pollutant, day) for day in days]
        assessed = [each for each in periods if each["status"] in ASSESSED]
        run = longest = 0
        for each in periods:
            run = {"abnormal": run + 1, "invalid": run}.get(each["status"], 0)
            longest = max(longest, run)
        co_of_waste = pollutant == "CO" and self.stack["rules"] == "ied-incineration"
        day_share = 0.97 if co_of_waste else rules["day_share"]
        found = {"daily": at_least(share_compliant(results), day_share)}
        if rules["min_availability"] is not False:
            found["availability"] = at_least(mean(not p["lost"] for p in assessed), rules["min_availability"])
        for name, setting, value in (
            ("invalid_days", "max_invalid_days", sum(each["status"] == "invalid" for each in results)),
            (
                "abnormal_hours",
                "abnormal_year_hours",
                hours * sum(p["status"] == "abnormal" for p in periods),
            ),
            ("abnormal_run", "abnormal_run_hours", hours * longest),
        ):
            if rules[setting] is not False:
                strict = name == "abnormal_hours" and rules["abnormal_year_strict"]
                found[name] = at_most(value if assessed else None, rules[setting], strict)
        return found

    def further_checks(self, pollutant, year, days, keys):
        preset, found = self.stack["rules"], {}
        if "monthly" in keys or preset == "ied-combustion":
            found["monthly"] = at_least(share_compliant(self.months(pollutant, year)), 1)
        if "annual" in keys:
            found["annual"] = at_least(share_compliant([self.year(pollutant, year)]), 1)
        limits = {day: self.limit(pollutant, day) for day in days}

        def share(key, factor=1):
            return mean(
                not above(each["validated"], factor * limits[day][key])
                for day in days
                if key in limits[day]
                for each in self.used(self.periods(pollutant, day))
            )

        if preset == "ied-combustion":
            found["short"] = at_least(share("value", 2), 0.95)
        elif pollutant == "CO" and keys & {"short_a", "ten_minute"}:
            found["short"] = at_least(mean(self.co_days(limits)), 1)
        elif keys & {"short_a", "short_b"}:
            by_a, by_b = at_least(share("short_a"), 1), at_least(share("short_b"), 0.97)
            found["short"] = by_a if by_a[1] == "pass" or by_b[1] == "insufficient" else by_b
        return found

    def co_days(self, limits):
        """For each day that can be judged, whether it complies."""
        for day, limit in limits.items():
            halves = self.used(self.periods("CO", day))
            tens = [each for each in self.periods("CO", day, 10) if each["validated"] is not None]
            shares = [
                (share_within(periods, limit[key]), needed)
                for key, periods, needed in (("short_a", halves, 1), ("ten_minute", tens, 0.95))
                if key in limit
            ]
            if any(share is not None for share, _ in shares):
                yield any(at_least(*each)[1] == "pass" for each in shares)
