"""The variables of .mat, .npy and .npz files, in one form. Nothing is ever unpickled.

A struct is a dict, text is a str, and numbers are an array. Cells, arrays of structs and arrays of
text are arrays of objects.
"""

import io
import zipfile
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

Variables = dict[str, Any]
_HDF5_START = b"\x89HDF"
_UNREADABLE = "a MATLAB object, such as a table, a string or a categorical"


@dataclass(frozen=True)
class Unread:
    """Stands for a variable that cannot be read, and says what it is."""

    kind: str


def variables_in(content: bytes, format: str) -> Variables:
    if format == "npy":
        return {"": _npy(io.BytesIO(content))}
    if format == "npz":
        archive = zipfile.ZipFile(io.BytesIO(content))
        return {name[:-4]: _npy(archive.open(name)) for name in archive.namelist()}
    if content[512:516] == _HDF5_START:
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            return _members(file)
    from scipy.io import loadmat

    found = loadmat(io.BytesIO(content))
    return {name: _from_scipy(value) for name, value in found.items() if name[:2] != "__"}


def _npy(stream: IO[bytes]) -> Any:
    try:
        array = np.lib.format.read_array(stream, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        return Unread("pickled Python objects, which are not safe to open")
    if array.dtype.names:
        return {name: _plain(array[name]) for name in array.dtype.names}
    return _plain(array)


def _plain(array: NDArray[Any]) -> Any:
    if array.dtype.kind in "SU":
        text = np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array
        return str(text.item()) if text.size == 1 else text.astype(object)
    if array.dtype.kind == "b":
        return array.astype(int)
    return array if array.dtype.kind in "iuf" else Unread("neither real numbers nor text")


def _objects(items: list[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _from_scipy(value: Any) -> Any:
    if type(value) is not np.ndarray:
        return Unread("a sparse matrix" if hasattr(value, "nnz") else _UNREADABLE)
    if fields := value.dtype.names:
        items = [{name: _from_scipy(item[name]) for name in fields} for item in value.flat]
        return items[0] if len(items) == 1 else _objects(items, value.shape)
    if value.dtype == object:
        return _objects([_from_scipy(item) for item in value.flat], value.shape)
    return _plain(value)


def _members(group: Any) -> Variables:
    """Version 7.3 is HDF5, whose links may point at other files. Those are never followed."""
    import h5py

    names = [name for name in group if name[:1] != "#"]
    return {
        name: _from_hdf5(group[name])
        if isinstance(group.get(name, getlink=True), h5py.HardLink)
        else Unread("a link")
        for name in names
    }


def _from_hdf5(node: Any) -> Any:
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in node.attrs:
        return Unread("a sparse matrix")
    if "MATLAB_object_decode" in node.attrs:
        return Unread(_UNREADABLE)
    if isinstance(node, h5py.Group):
        return _struct(node)
    if node.external or node.is_virtual:
        return Unread("a link")
    if node.attrs.get("MATLAB_empty", 0):
        return np.empty(0)
    # MATLAB's first index runs fastest, and HDF5's last.
    array = np.asarray(node[()]).T
    if h5py.check_ref_dtype(node.dtype):
        return _objects([_from_hdf5(node.file[each]) for each in array.flat], array.shape)
    if kind == "char":
        lines = np.atleast_2d(array).astype("<u2")
        return _plain(np.array([line.tobytes().decode("utf-16-le", "replace") for line in lines]))
    return _plain(array)


def _struct(group: Any) -> Any:
    """An array of structs is stored as a struct whose fields are cells with no class."""
    fields = _members(group)
    is_array = bool(fields) and all(
        getattr(value, "dtype", None) == np.dtype(object)
        and "MATLAB_class" not in group[name].attrs
        for name, value in fields.items()
    )
    if not is_array:
        return fields
    items = zip(*(value.flat for value in fields.values()), strict=True)
    structs = [dict(zip(fields, item, strict=True)) for item in items]
    return _objects(structs, next(iter(fields.values())).shape)
