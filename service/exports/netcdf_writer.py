"""Posterior draws as a netCDF file in the layout that ArviZ reads."""

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import h5netcdf
import h5py
import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from sampler.posterior.posterior import Posterior


def write_posterior(posterior: "Posterior", job_id: str, value_unit: str | None) -> bytes:
    """Of its first signal."""
    attributes = {
        "inference_library": "phasewise",
        "inference_library_version": posterior.summary.version,
        "job_id": job_id,
        "spec": posterior.summary.spec.model_dump_json(),
        "value_unit": value_unit or "",
    }
    return write_draws(*posterior.named_draws(), attributes)


def write_draws(
    variables: Mapping[str, tuple[tuple[str, ...], NDArray[Any]]],
    coordinates: Mapping[str, Sequence[Any]],
    attributes: Mapping[str, str],
) -> bytes:
    """The group `posterior`. A dimension with no coordinates given is numbered from 0."""
    sizes = {
        dimension: size
        for dimensions, draws in variables.values()
        for dimension, size in zip(dimensions, draws.shape, strict=True)
    }
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        group = file.create_group("posterior")
        group.attrs.update({name: _storable(text) for name, text in attributes.items()})
        group.dimensions = sizes
        for dimension, size in sizes.items():
            labels = list(coordinates.get(dimension, range(size)))
            if any(isinstance(label, str) for label in labels):
                texts = np.array([_storable(label) for label in labels], dtype=object)
                group.create_variable(dimension, (dimension,), h5py.string_dtype(), data=texts)
            else:
                group.create_variable(dimension, (dimension,), data=np.array(labels))
        for name, (dimensions, draws) in variables.items():
            group.create_variable(name, dimensions, data=draws)
    return content.getvalue()


def _storable(text: str) -> str:
    """HDF5 strings are UTF-8 and end at a NUL."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode(errors="replace").decode()
