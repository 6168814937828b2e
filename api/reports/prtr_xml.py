"""A PRTR return in the EEA's format for E-PRTR and LCP data (eprtrlcp_v_1.0.xsd, of March 2022)."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from cems.annual.lines import Line
from cems.errors import Refused
from cems.service.annual.prtr import PrtrReturn

_VOCABULARY = "http://dd.eionet.europa.eu/vocabulary/EPRTRandLCP"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _add(parent: Element, tag: str, value: str | float | None, vocabulary: str = "") -> None:
    if isinstance(value, str):
        text = f"{_VOCABULARY}/{vocabulary}/{value}" if vocabulary else _NOT_XML.sub(" ", value)
        SubElement(parent, tag).text = text
    elif value is not None:
        SubElement(parent, tag).text = f"{value:.12g}"


def _require_identity(document: PrtrReturn) -> None:
    facility = document.facility
    keys = [f"prtr.{key}" for key in ("country", "local_id", "namespace") if getattr(facility, key) is None]
    needs = [f"add {', '.join(keys)} to the plant file"] if keys else []
    if facility.clinker_tonnes is None and facility.cement_tonnes is None:
        needs.append(
            "enter a production volume, as in "
            f"`cems production add {document.plant} --stack KILN --product clinker "
            f"--period {document.year} --tonnes N`"
        )
    if needs:
        raise Refused(f"the XML needs more than is known of plant '{document.plant}': {'; and '.join(needs)}")


def prtr_xml(document: PrtrReturn) -> bytes:
    """Only lines that have a figure and an EEA code fit the format. `remarks` names what is lacking."""
    _require_identity(document)
    facility, lines = document.facility, [each for each in document.items if each.eea_code]
    root = Element("ReportData")
    _add(root, "countryId", facility.country, "CountryCodeValue")
    _add(root, "reportingYear", document.year)
    report = SubElement(root, "ProductionFacilityReport")
    identifier = SubElement(report, "InspireId")
    _add(identifier, "localId", facility.local_id)
    _add(identifier, "namespace", facility.namespace)
    _add(report, "numberOfEmployees", facility.employees)
    _add(report, "numberOfOperatingHours", facility.operating_hours)
    remarks = [
        f"{words}: {', '.join(codes)}."
        for status, words in (("gap", "Not determined"), ("incomplete", "Incomplete"))
        if (codes := [each.code for each in lines if each.status == status])
    ]
    _add(report, "remarks", " ".join(remarks) or None)
    for product, tonnes in (("Clinker", facility.clinker_tonnes), ("Cement", facility.cement_tonnes)):
        if tonnes is not None:
            volume = SubElement(report, "productionVolume")
            _add(volume, "productionVolume", tonnes)
            _add(volume, "productionVolumeUnits", facility.production_unit, "UnitCodeValue")
            _add(volume, "Comments", product)
    for line in lines:
        if line.kg is not None:
            _release(SubElement(report, "pollutantRelease"), line)
    ElementTree.indent(root)
    written: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return written + b"\n"


def _release(release: Element, line: Line) -> None:
    _add(release, "accidentalPollutantQuantityKg", line.accidental_kg)
    _add(release, "mediumCode", "AIR", "MediumCodeValue")
    _add(release, "pollutant", line.code, "EPRTRPollutantCodeValue")
    _add(release, "totalPollutantQuantityKg", line.kg)
    method = SubElement(release, "method")
    _add(method, "furtherDetails", line.method_details)
    _add(method, "methodClassification", line.method, "MethodClassificationValue")
    _add(method, "methodCode", line.determination, "MethodCodeValue")
