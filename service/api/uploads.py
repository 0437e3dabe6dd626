"""From a JSON body to a stored dataset. This runs in a child process."""

from sampler.checks import MOST_LANDMARKS, check_curves
from sampler.curves import DEFAULT_GROUP, DEFAULT_SIGNAL, signal_names
from service.api import fingerprints, json_curves
from service.api.http.bodies import Body
from service.api.http.strict_json import JsonLimits
from service.api.http.validation import check_metadata, parse_json, validate
from service.api.project import Project
from service.api.schemas.inputs import DatasetInput, DeriveInput
from service.derivation import derive, require_known
from service.store.records import Dataset


def store_json(project: Project, body: Body, key: str | None) -> Dataset:
    settings = project.settings
    sent = validate(DatasetInput, json_curves.parse_dataset(body.read(), settings))
    check_metadata(sent.metadata, settings)
    curves = json_curves.as_curves(sent.curves)
    warnings = check_curves(curves) + json_curves.warn_of_missing_groups(sent.curves)
    require_known(sent.signal_units or (), signal_names(curves), "signal", "signal_units")
    return project.store.datasets.create(
        project.name,
        curves,
        name=sent.name,
        time_unit=sent.time_unit,
        value_unit=sent.value_unit,
        signal_units=sent.signal_units,
        metadata=sent.metadata,
        warnings=warnings,
        idempotency=fingerprints.of_json(key, sent, curves),
    )


def store_derived(project: Project, body: Body, key: str | None, parent_id: str) -> Dataset:
    # Each curve may be named in every field, with all its landmarks.
    most = (8 + MOST_LANDMARKS) * project.settings.max_curves + 1000
    limits = JsonLimits(project.settings.max_json_depth, most, most)
    sent = validate(DeriveInput, parse_json(body.read(), limits))
    idempotency = fingerprints.idempotency_of(key, [parent_id, sent.model_dump(exclude_none=True)])
    if repeat := project.store.datasets.find_repeat(project.name, idempotency):
        return repeat
    parent = project.dataset(parent_id)
    before, files = project.store.datasets.curves_and_files(project.name, parent_id)
    require_known(sent.signal_units or (), parent.signals, "signal", "signal_units")
    curves, change, warnings = derive(before, sent)
    # What the files gave cause to doubt still holds. What the curves did has been checked anew.
    outdated = {notice.code for notice in check_curves(before)}
    if all(curve.group != DEFAULT_GROUP for curve in curves):
        outdated.add("missing_groups")
    units = parent.signal_units | (sent.signal_units or {})
    return project.store.datasets.create(
        project.name,
        curves,
        name=sent.name or parent.name,
        time_unit=parent.time_unit,
        value_unit=units.get(DEFAULT_SIGNAL, parent.value_unit),
        signal_units=units,
        metadata=parent.metadata,
        warnings=[notice for notice in parent.warnings if notice.code not in outdated] + warnings,
        reading=parent.reading,
        files=files,
        cycles=parent.cycles,
        parent=parent.id,
        changes=[*parent.changes, change],
        idempotency=idempotency,
    )
