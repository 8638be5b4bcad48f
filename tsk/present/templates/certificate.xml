<?xml version="1.0" encoding="UTF-8"?>
{% macro text(tag, words) %}<dcc:{{ tag }}><dcc:content lang="en">{{ words }}</dcc:content></dcc:{{ tag }}>{% endmacro %}
{% macro contact(party) %}
{{ text("name", party.name) }}
<dcc:location>
{{ text("further", party.address) }}
{% if party.contact %}
{{ text("further", party.contact) }}
{% endif %}
</dcc:location>
{% endmacro %}
{% macro identification(issuer, value, name) %}
<dcc:identification><dcc:issuer>{{ issuer }}</dcc:issuer><dcc:value>{{ value }}</dcc:value>{{ text("name", name) }}</dcc:identification>
{% endmacro %}
{% macro statement(name, words) %}
{% if words %}
<dcc:statement>{{ text("name", name) }}{{ text("declaration", words) }}</dcc:statement>
{% endif %}
{% endmacro %}
{% macro real(value, unit, u=none, k=none, probability=none) %}
<si:real><si:value>{{ value }}</si:value><si:unit>{{ unit }}</si:unit>
{% if u %}
<si:measurementUncertaintyUnivariate><si:expandedMU><si:valueExpandedMU>{{ u }}</si:valueExpandedMU><si:coverageFactor>{{ "%.2f" | format(k) }}</si:coverageFactor><si:coverageProbability>{{ "%.10g" | format(numbers.percent(probability) | float / 100) }}</si:coverageProbability></si:expandedMU></si:measurementUncertaintyUnivariate>
{% endif %}
</si:real>
{%- endmacro %}
{% macro quantity(name, content, role="") %}
<dcc:quantity{% if role %} refType="{{ role }}"{% endif %}>{{ text("name", name) }}{{ content }}</dcc:quantity>
{% endmacro %}
{% macro column(name, rows, key, unit, scale=1) %}
<dcc:quantity>{{ text("name", name) }}<si:realListXMLList><si:valueXMLList>{% for row in rows %}{{ "%.4g" | format(row[key] * scale) if key == "dev" else "%.12g" | format(row[key]) }}{{ " " if not loop.last }}{% endfor %}</si:valueXMLList><si:unitXMLList>{{ unit }}</si:unitXMLList></si:realListXMLList></dcc:quantity>
{% endmacro %}
{% set is_time = certificate.stages[0].main.measurand.unit %}
{% set unit = "\\nano\\second" if is_time else "\\one" %}
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd" schemaVersion="3.3.0">
<dcc:administrativeData>
<dcc:dccSoftware><dcc:software>{{ text("name", "tsk") }}<dcc:release>{{ version }}</dcc:release></dcc:software></dcc:dccSoftware>
<dcc:coreData>
<dcc:countryCodeISO3166_1>{{ country }}</dcc:countryCodeISO3166_1>
<dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
<dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
<dcc:uniqueIdentifier>{{ details.number }}</dcc:uniqueIdentifier>
{% if details.customer.order %}
<dcc:identifications>{{ identification("customer", details.customer.order, "Order") }}</dcc:identifications>
{% endif %}
{% if details.received %}
<dcc:receiptDate>{{ details.received }}</dcc:receiptDate>
{% endif %}
<dcc:beginPerformanceDate>{{ certificate.days[0] }}</dcc:beginPerformanceDate>
<dcc:endPerformanceDate>{{ certificate.days[1] }}</dcc:endPerformanceDate>
<dcc:performanceLocation>{{ details.calibration.site or "other" }}</dcc:performanceLocation>
<dcc:issueDate>{{ details.issued }}</dcc:issueDate>
{% if details.replaces %}
<dcc:reportAmendedSubstituted><dcc:typeOfChange>substituted</dcc:typeOfChange><dcc:replacedUniqueIdentifier>{{ details.replaces }}</dcc:replacedUniqueIdentifier></dcc:reportAmendedSubstituted>
{% endif %}
</dcc:coreData>
<dcc:items><dcc:item>
{{ text("name", details.item.description) }}
{% if details.item.condition %}
{{ text("description", details.item.condition) }}
{% endif %}
{% if details.item.manufacturer %}
<dcc:manufacturer>{{ text("name", details.item.manufacturer) }}</dcc:manufacturer>
{% endif %}
{% if details.item.model %}
<dcc:model>{{ details.item.model }}</dcc:model>
{% endif %}
<dcc:identifications>
{{ identification("manufacturer", details.item.serial, "Serial number") -}}
</dcc:identifications>
{% if details.nominal_hz %}
<dcc:itemQuantities><dcc:itemQuantity refType="basic_nominalValue">{{ text("name", "Nominal frequency") }}{{ real("{:f}".format(details.nominal_hz.normalize()), "\\hertz") }}</dcc:itemQuantity></dcc:itemQuantities>
{% endif %}
</dcc:item></dcc:items>
<dcc:calibrationLaboratory><dcc:contact>
{{ contact(details.laboratory) -}}
</dcc:contact></dcc:calibrationLaboratory>
<dcc:respPersons>
<dcc:respPerson><dcc:person>{{ text("name", details.authoriser.name) }}</dcc:person><dcc:role>{{ details.authoriser.function }}</dcc:role><dcc:mainSigner>true</dcc:mainSigner></dcc:respPerson>
{% if details.calibration.performed_by %}
<dcc:respPerson><dcc:person>{{ text("name", details.calibration.performed_by) }}</dcc:person><dcc:role>Performed the calibration</dcc:role></dcc:respPerson>
{% endif %}
</dcc:respPersons>
<dcc:customer>
{{ contact(details.customer) -}}
</dcc:customer>
<dcc:statements>
{{ statement("Scope", "The results relate only to this item and to the period of measurement. Uncertainties were evaluated in accordance with the GUM (JCGM 100:2008). This certificate shall not be reproduced except in full without the approval of the laboratory.") -}}
{% for name, key in (("Location", "location"), ("Traceability", "traceability"), ("Reference standard", "reference"), ("Departures from method", "deviations"), ("Adjustment", "adjustment"), ("Recommended interval", "interval"), ("Remarks", "remarks")) %}
{{ statement(name, details.calibration[key]) -}}
{% endfor %}
{{ statement("Decision rule", tolerance and words.RULES[tolerance.rule]) -}}
{{ statement("Source of the tolerance", tolerance and tolerance.source) -}}
{{ statement("Example budget", certificate.has_example_budget and "The uncertainty comes from an example budget, which describes NMIJ as it was in 2006.") -}}
{{ statement("Records", words.raw_files(certificate)) -}}
{% for input in certificate.records %}
{{ statement("SHA-256 hash. %s: %s" | format(input.role, input.name), input.sha256) -}}
{% endfor %}
</dcc:statements>
</dcc:administrativeData>
<dcc:measurementResults>
{% for stage, deviations in stages %}
{% set main = stage.main %}
<dcc:measurementResult>
{{ text("name", stage.title or "Calibration") }}
{{ text("description", words.measurand(stage) ~ " " ~ words.estimator(stage) ~ (words.gaps(stage) and " Gaps in the readings: " ~ words.gaps(stage))) }}
<dcc:usedMethods><dcc:usedMethod>{{ text("name", details.calibration.method) }}</dcc:usedMethod></dcc:usedMethods>
{% if details.equipment %}
<dcc:measuringEquipments>
{% for each in details.equipment %}
<dcc:measuringEquipment>{{ text("name", each.name) }}{{ text("description", "Calibration: " ~ each.certificate) if each.certificate }}
{% if each.model %}
<dcc:model>{{ each.model }}</dcc:model>
{% endif %}
{% if each.serial %}
<dcc:identifications>{{ identification("manufacturer", each.serial, "Serial number") }}</dcc:identifications>
{% endif %}
</dcc:measuringEquipment>
{% endfor %}
</dcc:measuringEquipments>
{% endif %}
<dcc:influenceConditions><dcc:influenceCondition>{{ text("name", "Conditions") }}
{% if stage.title %}
<dcc:status>{{ "afterAdjustment" if loop.last else "beforeAdjustment" }}</dcc:status>
{% endif %}
<dcc:data>{{ text("text", details.calibration.conditions) }}</dcc:data></dcc:influenceCondition></dcc:influenceConditions>
<dcc:results>
{% for result in stage.statements %}
<dcc:result>
{{ text("name", "Whole period" if result is sameas stage.whole else "Period %d" | format(loop.index - (1 if stage.whole else 0))) }}
{{ text("description", "From %s to %s" | format(utc(result.mjd_start), utc(result.mjd_end)) if stage.mjds else "From %.12g s to %.12g s of the log" | format(*result.bounds)) }}
<dcc:data>
<dcc:quantity refType="basic_measurementError">{{ text("name", "Time offset" if is_time else "Fractional frequency offset") }}
{{ real(result.value, unit, result.uncertainty, result.k, result.probability) }}
{% if tolerance %}
<dcc:measurementMetaData><dcc:metaData refType="basic_conformity">{{ text("declaration", words.verdict(tolerance, result)) }}
<dcc:conformity>{{ "pass" if tolerance.passes(result) else "fail" }}</dcc:conformity>
<dcc:data>
{% for side, accepted in (("Lower", tolerance.acceptance(result)[0]), ("Upper", tolerance.acceptance(result)[1])) %}
{{ quantity(side ~ " acceptance limit", real(accepted, unit), "basic_acceptanceLimit" ~ side) -}}
{{ quantity(side ~ " tolerance limit", real(tolerance[side | lower], unit), "basic_toleranceLimit" ~ side) -}}
{% endfor %}
</dcc:data></dcc:metaData></dcc:measurementMetaData>
{% endif %}
</dcc:quantity>
{% if details.nominal_hz and not is_time %}
{% set hertz = numbers.frequency_hz(result, details.nominal_hz) %}
{{ quantity("Frequency", real(hertz[0], "\\hertz", hertz[1], result.k, result.probability), "basic_measuredValue") -}}
{% endif %}
{{ quantity("Averaging time", real("%.12g" | format(result.span_s), "\\second")) -}}
{% if result.uptime < 1 %}
{{ quantity("Share of that time observed", real("%.4g" | format(result.uptime), "\\one")) -}}
{% endif %}
</dcc:data>
</dcc:result>
{% endfor %}
{% set drift = not is_time and numbers.drift(main) %}
{% if drift %}
<dcc:result>{{ text("name", "Drift") }}<dcc:data>
{{ quantity("Change of fractional frequency with time", real(drift[0], "\\day\\tothe{-1}", drift[1], drift[2], main.probability)) -}}
</dcc:data></dcc:result>
{% endif %}
{% if deviations is not none %}
{% set rows = evidence.stability_rows(deviations) %}
<dcc:result>{{ text("name", "Stability") }}{{ text("description", words.stability(stage)) }}<dcc:data><dcc:list>
{{ column("Averaging time", rows, "tau_s", "\\second") -}}
{{ column(main.measurand.stat_name, rows, "dev", unit, main.measurand.per_si_unit) -}}
</dcc:list></dcc:data></dcc:result>
{% endif %}
</dcc:results>
<dcc:measurementMetaData><dcc:metaData>{{ text("name", "Uncertainty budget") }}
{{ text("description", "The contributions, as standard uncertainties, from the budget %s%s%s" | format(main.budget, " (%s)" | format(main.settings) if main.settings else "", "" if stage.whole else ", for the period with the largest uncertainty")) }}
<dcc:data>
{% for part in main.components %}
{{ quantity(part.component, real("%.3g" | format((part.u * part.sensitivity) | abs), unit)) -}}
{% if part.component_correction %}
{{ quantity("Correction: " ~ part.component, real("%.12g" | format(part.component_correction), unit)) -}}
{% endif %}
{% endfor %}
</dcc:data></dcc:metaData></dcc:measurementMetaData>
</dcc:measurementResult>
{% endfor %}
</dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
