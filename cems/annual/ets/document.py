"""The annual report as a document: the contents of Regulation (EU) 2018/2066, Annex X, section 1."""

import datetime as dt
from typing import Literal

from pydantic import Field

from cems.annual.ets.inputs import Note
from cems.annual.ets.law import Category
from cems.annual.ets.measurement import Filling
from cems.models import Model
from cems.plant.ets import Approach
from cems.plant.ets_factors import StreamKind
from cems.plant.ets_stream import AmountSource, StreamClass


class EtsItem(Model):
    """One gas of one stack or stream. A figure that lacks an input is null, and a finding says why."""

    source: str
    """The stack or the stream."""
    approach: Approach
    gas: str
    tonnes: float | None
    """Of the gas itself, unrounded, after the biomass that may be deducted."""
    tonnes_co2e: float | None
    tonnes_with_biomass: float | None
    biomass_tonnes: float | None
    """All biomass CO2, whether it may be deducted or not."""
    deducted_tonnes: float | None
    """The biomass CO2 that is deducted: from 2022, only the sustainable part."""
    substituted_hours: int
    """Hours in which a substitute stands in for a concentration or the flow."""
    open_hours: int
    """Hours that lack a value and have no substitute."""
    reported: bool
    """It is part of the totals. The others corroborate."""
    provisional: bool


class EtsTotals(Model):
    """Over the reported items. Each gas is rounded to whole tonnes, then they are summed (Article 72)."""

    co2_tonnes: int | None
    n2o_tonnes_co2e: int | None
    tonnes_co2e: int | None
    co2_with_biomass_tonnes: float | None
    """Unrounded, like those that follow."""
    co2_without_biomass_tonnes: float | None
    """Without any biomass, sustainable or not."""
    biomass_co2_tonnes: float | None
    biomass_tj: float | None
    """Burnt, by the biomass share of each fuel's carbon."""


class EtsFinding(Model):
    level: Literal["blocker", "warning"]
    """A blocker keeps the report from being issued."""
    source: str | None = None
    message: str

    def __str__(self) -> str:
        return f"{self.source}: {self.message}" if self.source else self.message


class EtsPlanVersion(Model):
    reference: str
    version: str
    start: dt.date


class EtsInstallation(Model):
    name: str
    permit: str | None
    operator: str | None
    address: str | None
    contact: str | None
    activity: str | None
    verifier: str | None
    verifier_address: str | None
    plans: list[EtsPlanVersion]
    """The approved monitoring plans in force during the year."""
    category: Category | None
    category_tonnes: float | None
    category_estimated: bool
    """The plan has no `reference_tonnes`, so this year's emissions stand in."""
    materiality_percent: float | None
    materiality_tonnes: float | None


class EtsParameter(Model):
    """The hours of one parameter. Concentrations are dry g/Nm3."""

    parameter: str
    valid_hours: int
    substituted_hours: int
    open_hours: int
    mean: float | None
    standard_deviation: float | None
    substitute: float | None


class EtsMeasurement(Model):
    """Annex X, point 9, by the equations 2 to 2c of Annex VIII."""

    source: str
    gas: str
    operating_hours: float
    recorded: float
    """The share of the year, up to now, for which the stack has a record."""
    mean_concentration_g_nm3: float | None
    mean_flow_nm3_h: float | None
    mean_rate_kg_h: float | None
    volume_nm3: float | None
    co_as_co2_tonnes: float | None
    known_tonnes: float
    """Of the hours that are not open."""
    substituted_tonnes: float
    biomass_from: Literal["streams", "plan"] | None
    parameters: list[EtsParameter]


class EtsStream(Model):
    """Annex X, points 6 and 8. Factors are weighted means."""

    source: str
    name: str
    kind: StreamKind
    stream_class: StreamClass = Field(alias="class")
    stacks: list[str]
    unit: str
    basis: str
    amount_from: AmountSource
    amount: float | None = None
    until: dt.date | None = None
    """The last day that the amount covers."""
    received: float | None = None
    sent: float | None = None
    opening: float | None = None
    closing: float | None = None
    uncertainty: float | None = None
    uncertainty_percent: float | None = None
    ncv: float | None = None
    """GJ a unit."""
    energy_tj: float | None = None
    emission_factor: float | None = None
    """t CO2/TJ for a fuel, else t CO2/t."""
    oxidation_factor: float | None = None
    conversion_factor: float | None = None
    biomass_fraction: float | None = None
    sustainable_fraction: float | None = None
    biomass_tj: float | None = None
    biomass_amount: float | None = None
    origins: dict[str, list[str]] = {}  # noqa: RUF012
    """By factor, where its lots have it from: batch or period analyses, the plan, or a default."""
    factors_source: str | None = None
    tonnes: float | None = None


class EtsGap(Model):
    """Annex X, point 11."""

    source: str
    gas: str
    parameter: str
    start: dt.datetime
    end: dt.datetime
    hours: int | None = None
    """Operating hours, for a measurement."""
    filling: Filling | Literal["estimate", "plan", "default"]
    value: float | None
    """The substitute, or the mean of the substitutes."""
    tonnes: float | None
    """Worked out with it, biomass included. An hour that lacks two parameters is in two gaps."""
    reason: str


class EtsOutage(Model):
    """An instrument out of service for more than five days, which the authority must be told of."""

    source: str
    parameter: str
    start: dt.datetime
    end: dt.datetime
    hours: int
    ongoing: bool


class EtsCheck(Model):
    """One check of the monitoring plan."""

    check: Literal["category", "class", "tier", "analyses", "materiality"]
    source: str | None = None
    subject: str
    value: float | None
    """Tonnes for a category or a class, the tier reached (0: none), analyses done, or % of the total."""
    limit: float | None
    verdict: Literal["pass", "fail", "unknown", "not_required"]
    detail: str


class EtsComparison(Model):
    """Measured beside calculated CO2, both with biomass (Article 46)."""

    stacks: list[str]
    period: Literal["month", "whole_months", "year"]
    """`whole_months` sums the complete months of a year that is not complete."""
    start: dt.date
    measured_tonnes: float | None
    calculated_tonnes: float | None
    difference_percent: float | None
    """(measured − calculated) / calculated; null unless it is complete."""
    complete: bool
    """Both figures cover the whole period."""
    apportioned: bool = False
    """A stream's amount is a share of a longer period's, for want of a survey."""


class EtsReport(Model):
    """A plant's annual emissions report."""

    plant: str
    year: int
    law: str
    items: list[EtsItem]
    next: str | None = None
    totals: EtsTotals
    n2o_gwp: float
    provisional: bool
    """The year has not ended."""
    ready: bool
    """It has no blocker, and can be issued."""
    findings: list[EtsFinding]
    installation: EtsInstallation
    measurements: list[EtsMeasurement]
    streams: list[EtsStream]
    gaps: list[EtsGap]
    outages: list[EtsOutage]
    checks: list[EtsCheck]
    corroboration: list[EtsComparison]
    notes: list[Note]
    sources: dict[str, str]
    """The legal source of each rule."""
