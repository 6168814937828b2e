"""Every kind of view, on the simulated works."""

from datetime import timedelta

PLANT = "/plants/demo"
KILN = f"{PLANT}/stacks/kiln"


def views(today):
    """By name. The works must have a quality test 1 and, on the kiln, a correction 1."""
    day, year = today - timedelta(days=3), today.year - 1
    return {
        "overview": "/",
        "alarms": f"{PLANT}/alarms",
        "chart of a week": f"{KILN}/chart",
        "chart of a week's minutes": f"{KILN}/chart?period=minute",
        "chart of a month": f"{KILN}/chart?from={year}-07-01&to={year}-08-01",
        "chart of a year": f"{KILN}/chart?from={year}-01-01&to={year + 1}-01-01",
        "chart of a channel's year": f"{KILN}/chart?channel=o2&from={year}-01-01&to={year + 1}-01-01",
        "calendar": f"{KILN}/calendar?year={year}",
        "calendar of one pollutant": f"{KILN}/calendar?pollutant=NOx",
        "day": f"{KILN}/days/{day}",
        "explanation of a half-hour": f"{KILN}/explanation?pollutant=NOx&period=short&at={day}T14:00",
        "explanation of a day": f"{KILN}/explanation?pollutant=NOx&period=day&at={day}",
        "explanation of a check": f"{KILN}/explanation?pollutant=NOx&check=availability&year={year}",
        "explanation of a load": f"{KILN}/explanation?load=NOx&from={year}-01-01&to={year + 1}-01-01",
        "compliance": f"{KILN}/compliance?year={year}",
        "loads": f"{KILN}/loads?year={year}",
        "quality": f"{KILN}/quality",
        "QAL2": f"{KILN}/quality/tests/1",
        "corrections": f"{KILN}/corrections",
        "correction": f"{KILN}/corrections/1",
        "import": f"{KILN}/import",
        "reports": f"{PLANT}/reports",
        "PRTR return": f"{PLANT}/prtr?year={year}",
        "PRTR return of this year": f"{PLANT}/prtr",
        "samples": f"{PLANT}/prtr?year={year}&part=samples",
        "CO2 report": f"{PLANT}/co2?year={year}",
        "CO2 report of this year": f"{PLANT}/co2",
        "deliveries": f"{PLANT}/co2?year={year}&part=deliveries",
        "plant file": f"{PLANT}/file",
        "new plant": "/new-plant",
        "journal": f"{PLANT}/journal",
        "users and tokens": "/access",
    }


def correction_on(today):
    day = today - timedelta(days=3)
    return {
        "kind": "invalidate",
        "channel": "nox",
        "from": f"{day}T14:00",
        "to": f"{day}T15:00",
        "reason": "A leak",
    }
