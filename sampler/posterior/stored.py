"""A posterior's fields as an npz archive of plain arrays, whose `header` is UTF-8 JSON."""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from sampler.curves import DEFAULT_SIGNAL
from sampler.model.model import OF_TIMING
from sampler.model.units import Units
from sampler.posterior.bands import Band
from sampler.posterior.mean_curves import MeanCurves
from sampler.posterior.signal_estimates import SignalEstimates
from sampler.posterior.summary import Summary

FORMAT_VERSION = 2
_TIMING_DRAWS = ("phi", "mean_phi", "landmarks", *OF_TIMING)


def pack(fields: Mapping[str, Any]) -> bytes:
    header = {name: fields[name] for name in ("template_names", "landmark_names")}
    header |= {"format_version": FORMAT_VERSION, "signals": []}
    arrays = {
        name: np.array(fields[name]) for name in ("template_of", "curve_acceptance", "warp_band")
    }
    arrays["blind"] = np.frombuffer(fields["blind"] or b"", dtype=np.uint8)
    arrays |= _under("draws.", fields["timing_draws"])
    for position, (name, signal) in enumerate(fields["signals"].items()):
        summary = fields["summaries"][name].model_dump(mode="json")
        described = {"units": asdict(signal.units), "carried": signal.carried, "summary": summary}
        header["signals"].append({"name": name, **described})
        own = {"smoothed_mean": signal.smoothed_mean, "smoothed_sd": signal.smoothed_sd}
        own |= {"unusual_limits": fields["unusual_limits"][name], **_under("draws.", signal.draws)}
        if signal.template_widening is not None:
            own["template_widening"] = signal.template_widening
        if signal.mean_curves is not None:
            own |= _under("mean_curves.", signal.mean_curves._asdict())
        arrays |= _under(f"{position}.", own)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack(blob: bytes) -> dict[str, Any]:
    """Every field but the curves. `blind` is another archive, or empty."""
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        if header["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"These draws have format version {header['format_version']}, and this "
                f"Phasewise reads up to {FORMAT_VERSION}. Upgrade Phasewise."
            )
        arrays = dict(archive)
    if header["format_version"] == 1:
        header, arrays = _from_format_1(header, arrays)

    signals, summaries, limits = {}, {}, {}
    for position, described in enumerate(header["signals"]):
        name, own = described["name"], _within(f"{position}.", arrays)
        means = _within("mean_curves.", own)
        summaries[name] = Summary.model_validate(described["summary"])
        limits[name] = own["unusual_limits"]
        signals[name] = SignalEstimates(
            units=Units(**described["units"]),
            carried=described["carried"],
            draws=_within("draws.", own),
            smoothed_mean=own["smoothed_mean"],
            smoothed_sd=own["smoothed_sd"],
            mean_curves=MeanCurves(**means) if means else None,
            template_widening=own.get("template_widening"),
        )
    return {
        "template_names": header["template_names"],
        "template_of": arrays["template_of"],
        "landmark_names": tuple(header["landmark_names"]),
        "cyclic": summaries[name].spec.model.cyclic,
        "timing_draws": _within("draws.", arrays),
        "warp_band": Band(*arrays["warp_band"]),
        "signals": signals,
        "summaries": summaries,
        "unusual_limits": limits,
        "curve_acceptance": arrays["curve_acceptance"],
        "blind": arrays["blind"].tobytes(),
    }


def _from_format_1(
    header: dict[str, Any], arrays: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """It has one signal, whose residual process is one Matern term of the spec's length."""
    length = header["summary"]["spec"]["model"]["residual_length"]
    units = header["units"] | {"residual_kernel": [[length, 1.0]] if length else []}
    signal = {
        "name": DEFAULT_SIGNAL,
        "units": units,
        "carried": False,
        "summary": header["summary"],
    }
    common = [
        "template_of",
        "curve_acceptance",
        "warp_band",
        *(f"draws.{n}" for n in _TIMING_DRAWS),
    ]
    moved = {name if name in common else f"0.{name}": values for name, values in arrays.items()}
    return header | {"signals": [signal]}, moved | {"blind": np.empty(0)}


def _under(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + name: values for name, values in arrays.items()}


def _within(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {n.removeprefix(prefix): values for n, values in arrays.items() if n.startswith(prefix)}
