"""The peers' work in SQL, for DuckDB and PostgreSQL alike: corrected half-hours, days and loads. No more."""

import math

from cems.service.figures import Figures
from cems.service.loads import loads

# The factor from each wet reading to mg/Nm3, and what is subtracted.
_POLLUTANTS = {
    "nox": ("2.0538169642857143", 100),
    "so2": ("2.860035714285714", 10),
    "co": ("1.2504642857142857", 0),
    "hcl": ("1", 4),
    "toc": ("1", 3),
    "nh3": ("1", 20),
    "dust": ("k", 9),
    "co2": ("19647.232142857145", 0),
}


def _each(template: str) -> str:
    return ", ".join(
        template.format(p=name, factor=factor if factor == "k" else f"{factor}::float8", less=less)
        for name, (factor, less) in _POLLUTANTS.items()
    )


def queries(half_hour: str, day: str) -> list[str]:
    """The arguments divide whole numbers in the database's own way. The last query gives the loads."""
    return [
        "DROP TABLE IF EXISTS half_hours",
        f"""CREATE TEMPORARY TABLE half_hours AS
        SELECT {half_hour} AS period,
            {_each("CASE WHEN count({p} * f) >= 15 THEN avg({p} * f) - {less} END AS {p}")},
            {_each("sum({p} * dry_flow) / 60e6 AS {p}_kg")}
        FROM (SELECT minute, f, flow / k / w AS dry_flow, {_each("{p} * {factor} * w AS {p}")}
            FROM (SELECT *, (temperature + 273.15::float8) / 273.15::float8 * 101.325::float8 / pressure AS k,
                    100 / (100 - coalesce(h2o, 12)) AS w, CASE WHEN o2 < 20 THEN 11 / (21 - o2) END AS f
                FROM minutes WHERE fan > 10) conditions) dry
        GROUP BY 1""",
        f"SELECT {day}, {_each('avg({p})')} FROM half_hours GROUP BY 1",
        f"SELECT {_each('sum({p}_kg)')} FROM half_hours",
    ]


def require_same_loads(figures: Figures, peer_kg: tuple[float, ...]) -> None:
    """A race between two different sums would show nothing."""
    for load, kg in zip(loads(figures, figures.span), peer_kg, strict=True):
        if not math.isclose(load.measured_kg or 0, kg, rel_tol=1e-6):
            raise AssertionError(f"{load.pollutant}: cems has {load.measured_kg} kg, the peer {kg} kg")
