"""Aligned curves as spm1d takes them: a matrix for each signal and group, with no missing value."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.arrays import Floats
from sampler.curves import DEFAULT_SIGNAL, Curve, group_names
from service.exports.names import stems

Variables = dict[str, NDArray[Any]]


def variables(curves: Sequence[Curve], aligned: Mapping[str, Floats]) -> Variables:
    """`aligned` has each signal's (curves, points). `index` says what each name stands for."""
    pairs = [(signal, group) for signal in aligned for group in group_names(curves)]
    names = stems(g if signal == DEFAULT_SIGNAL else f"{signal} {g}" for signal, g in pairs)
    groups = np.array([curve.group for curve in curves])
    found: Variables = {
        "grid": np.linspace(0, 1, next(iter(aligned.values())).shape[1]),
        "index": np.array([[f"Y_{name}", *pair] for name, pair in zip(names, pairs, strict=True)]),
    }
    for name, (signal, group) in zip(names, pairs, strict=True):
        rows = np.flatnonzero(groups == group).tolist()
        of_group = _of_group([curves[row] for row in rows], aligned[signal][rows])
        found |= {f"{kind}_{name}": array for kind, array in of_group.items()}
    return found


def _of_group(curves: Sequence[Curve], values: Floats) -> Variables:
    whole = np.isfinite(values).all(axis=1)
    ids = np.array([curve.id for curve in curves])
    subjects = np.array([curve.subject or "" for curve in curves])[whole]
    found = {"Y": values[whole], "ids": ids[whole], "subjects": subjects, "left_out": ids[~whole]}
    if len(subjects) and (subjects != "").all():
        # Sorted, so that the rows of two groups with the same people are pairs.
        people = np.unique(subjects)
        means = [found["Y"][subjects == person].mean(axis=0) for person in people]
        found |= {"means": np.array(means), "mean_subjects": people}
    return found


def write_npz(found: Variables) -> bytes:
    content = io.BytesIO()
    np.savez_compressed(content, allow_pickle=False, **found)
    return content.getvalue()


def write_mat(found: Variables) -> bytes:
    """Text becomes cell arrays: a character matrix would pad it with spaces."""
    from scipy.io import savemat

    cells = {
        name: array.astype(object).reshape(len(array), array.shape[-1] if array.ndim == 2 else 1)
        for name, array in found.items()
        if array.dtype.kind == "U"
    }
    content = io.BytesIO()
    savemat(content, found | cells, do_compression=True)
    return content.getvalue()
