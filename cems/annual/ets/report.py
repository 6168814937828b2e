"""From a plant's worked-out year to its annual report."""

from datetime import date
from typing import Any

import numpy as np

from cems.annual.ets.calculation import Calculated
from cems.annual.ets.checks import PlanChecks
from cems.annual.ets.corroboration import corroborate
from cems.annual.ets.document import (
    EtsInstallation,
    EtsMeasurement,
    EtsParameter,
    EtsPlanVersion,
    EtsReport,
    EtsStream,
    EtsTotals,
)
from cems.annual.ets.findings import findings_of
from cems.annual.ets.gaps import gaps_of, outages_of
from cems.annual.ets.lots import ORIGINS
from cems.annual.ets.measurement import Measured
from cems.annual.ets.year import TradingYear, sum_known
from cems.numbers import nullable, round_half_up


def report_of(year: TradingYear) -> EtsReport:
    streams = [_stream(name, result) for name, result in year.calculated.items()]
    totals = _totals(year, streams)
    checks = PlanChecks(year, totals.tonnes_co2e)
    report = EtsReport(
        plant=year.plant.id,
        year=year.year,
        law=year.law.name,
        items=year.items,
        totals=totals,
        n2o_gwp=year.n2o_gwp,
        provisional=year.months_passed < 12,
        ready=False,
        findings=[],
        installation=_installation(year, checks, totals),
        measurements=[_measurement(year, stack_id, each) for (stack_id, _), each in year.measured.items()],
        streams=streams,
        gaps=gaps_of(year),
        outages=[
            outage
            for stack_id, record in year.records.items()
            for outage in outages_of(stack_id, record.hours, year.law, year.plant.zone)
        ],
        checks=checks.all(),
        corroboration=corroborate(year),
        notes=list(year.notes),
        sources=year.law.sources,
    )
    report.findings = findings_of(year, report)
    report.ready = all(finding.level != "blocker" for finding in report.findings)
    return report


def _totals(year: TradingYear, streams: list[EtsStream]) -> EtsTotals:
    reported = [item for item in year.items if item.reported]
    # CO2 that has no source, or a stack that is reported by calculation and has no stream, is not 0.
    left_out = all(item.gas != "CO2" for item in reported) or any(
        not group.streams and not any(i.source == group.stacks[0] and i.gas == "CO2" for i in reported)
        for group in year.groups
    )

    def summed(gas: str, field: str) -> float | None:
        if not reported or (left_out and gas == "CO2"):
            return None
        return sum_known([getattr(item, field) for item in reported if item.gas == gas])

    def whole(tonnes: float | None) -> int | None:
        return None if tonnes is None else int(round_half_up(tonnes))

    co2, n2o = whole(summed("CO2", "tonnes")), whole(summed("N2O", "tonnes_co2e"))
    with_biomass, biomass = summed("CO2", "tonnes_with_biomass"), summed("CO2", "biomass_tonnes")
    fuels_tj = [each.biomass_tj for each in streams if each.kind == "fuel"]
    return EtsTotals(
        co2_tonnes=co2,
        n2o_tonnes_co2e=n2o,
        tonnes_co2e=None if co2 is None or n2o is None else co2 + n2o,
        co2_with_biomass_tonnes=with_biomass,
        co2_without_biomass_tonnes=None
        if with_biomass is None or biomass is None
        else with_biomass - biomass,
        biomass_co2_tonnes=biomass,
        biomass_tj=sum_known(fuels_tj) if fuels_tj else None,
    )


def _installation(year: TradingYear, checks: PlanChecks, totals: EtsTotals) -> EtsInstallation:
    plan, percent = year.plant.ets, checks.materiality_percent
    new_year = date(year.year, 1, 1)
    first = max((each.start for each in plan.plans if each.start <= new_year), default=new_year)
    return EtsInstallation(
        name=year.plant.name,
        **plan.model_dump(
            include={"permit", "operator", "address", "contact", "activity", "verifier", "verifier_address"}
        ),
        plans=[
            EtsPlanVersion(reference=each.reference, version=each.version, start=each.start)
            for each in sorted(plan.plans, key=lambda each: each.start)
            if first <= each.start and each.start.year <= year.year
        ],
        category=checks.category,
        category_tonnes=checks.category_tonnes,
        category_estimated=plan.reference_tonnes is None,
        materiality_percent=percent,
        materiality_tonnes=totals.tonnes_co2e * percent / 100 if percent and totals.tonnes_co2e else None,
    )


def _measurement(year: TradingYear, stack_id: str, result: Measured) -> EtsMeasurement:
    hours = float(result.hours.operating_minutes.sum() / 60)
    tonnes, volume = result.total(), nullable(float(result.volume_nm3.sum()))
    from_plan = year.plant.ets.of_stack(stack_id).biomass_fraction is not None
    from_streams = result.gas == "CO2" and bool(year.group_of(stack_id).streams)
    return EtsMeasurement(
        source=stack_id,
        gas=result.gas,
        operating_hours=hours,
        recorded=year.recorded(stack_id),
        mean_concentration_g_nm3=tonnes / volume * 1e6 if tonnes is not None and volume else None,
        mean_flow_nm3_h=volume / hours if volume is not None and hours else None,
        mean_rate_kg_h=tonnes / hours * 1000 if tonnes is not None and hours else None,
        volume_nm3=volume,
        co_as_co2_tonnes=result.co_tonnes,
        known_tonnes=float(np.nansum(result.tonnes)),
        substituted_tonnes=float(np.nansum(result.tonnes[result.substituted])),
        biomass_from="plan" if from_plan and result.gas == "CO2" else "streams" if from_streams else None,
        parameters=[
            EtsParameter(
                parameter=name,
                valid_hours=int(each.valid.sum()),
                substituted_hours=sum(int(mask.sum()) for how, mask in each.filled.items() if how != "open"),
                open_hours=int(np.isnan(each.used).sum()),
                mean=each.mean,
                standard_deviation=each.deviation,
                substitute=each.substitute,
            )
            for name, each in result.parameters.items()
        ],
    )


def _stream(name: str, result: Calculated) -> EtsStream:
    stream, amount, rates = result.stream, result.amount, result.rates
    known: dict[str, Any] = {}
    if amount:
        known |= {
            "amount": amount.total,
            "until": amount.until,
            "uncertainty": amount.uncertainty,
            "uncertainty_percent": amount.uncertainty_percent,
        }
        if stream.amount_source in ("stock_balance", "cement_balance"):
            known |= {role: amount.of(role) for role in ("received", "sent", "opening", "closing")}
        if stream.kind == "fuel" and not amount.total:
            known |= {"energy_tj": 0, "biomass_tj": 0}
    if amount and rates:
        known |= {
            "emission_factor": rates.emission_factor,
            "oxidation_factor" if rates.ncv else "conversion_factor": rates.completion,
            "biomass_fraction": rates.biomass_fraction,
            "sustainable_fraction": rates.sustainable_fraction if rates.biomass_fraction else None,
            "biomass_amount": amount.total * rates.biomass_fraction,
        }
        if rates.ncv:
            energy_tj = amount.total * rates.activity
            known |= {
                "ncv": rates.ncv,
                "energy_tj": energy_tj,
                "biomass_tj": energy_tj * rates.biomass_fraction,
            }
    origins = {(factor, value.origin) for lot in result.lots for factor, value in lot.values.items()}
    return EtsStream(
        source=name,
        name=stream.name or name,
        kind=stream.kind,
        stream_class=stream.stream_class,
        stacks=stream.stacks,
        unit=stream.unit,
        basis=stream.basis,
        amount_from=stream.amount_source,
        origins={factor: [o for o in ORIGINS if (factor, o) in origins] for factor, _ in sorted(origins)},
        factors_source=stream.factors_source,
        tonnes=result.tonnes,
        **known,
    )
