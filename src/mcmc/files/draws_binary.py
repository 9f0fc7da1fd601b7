"""Draws in binary files: NumPy's arrays are read, and other formats are named."""

import io
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.draws_file import DrawsFile
from mcmc.files.text import HDF5, NETCDF, read_bytes

_FROM_ARVIZ = (
    'arviz.from_netcdf({path!r}).to_dataframe(groups={groups!r}).to_csv("draws.csv", index=False)'
)
_FROM_EMCEE = (
    'numpy.save("draws.npy", '
    "emcee.backends.HDFBackend({path!r}, read_only=True).get_chain().swapaxes(0, 1))"
)
_FROM_R = 'write.csv(posterior::as_draws_df(readRDS({path!r})), "draws.csv", row.names = FALSE)'


def read_array(path: Path) -> DrawsFile:
    raw = read_bytes(path)
    try:
        array = np.lib.format.read_array(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError):
        raise InputError(
            f"{path} is not a whole .npy array of numbers. Write it with numpy.save(path, draws)."
        ) from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3 or array.size == 0:
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}. Save real numbers as (draw,), "
            "(chain, draw) or (chain, draw, dimension)."
        )
    values = np.atleast_3d(array).astype(np.float64)
    chains, length, dimension = values.shape
    notes = []
    if array.ndim > 1:
        doubt = " If the axes are swapped, transpose it to (chain, draw, dimension)."
        odd = max(chains, dimension) > length
        notes.append(
            f"{path}: read {array.shape} as {chains} chain(s) of {length} draws.{doubt * odd}"
        )
    names = [f"x[{index}]" for index in range(dimension)] if array.ndim == 3 else ["x"]
    warnings = []
    if chains > length >= 10 and _is_uncorrelated(values):
        warnings.append(
            f"{path}: the axes look swapped, with more chains than draws and no correlation from "
            "draw to draw. If the steps come first, as emcee keeps them, use swapaxes(0, 1)."
        )
    return DrawsFile(values, names, notes, [str(chain) for chain in range(chains)], warnings)


def _is_uncorrelated(values: Floats) -> bool:
    """Along either axis, which leaves only the shape to show their order."""
    with np.errstate(all="ignore"):  # constant or missing draws show nothing
        scores = (values - values.mean(axis=(0, 1))) / values.std(axis=(0, 1))
        products = scores[1:] * scores[:-1], scores[:, 1:] * scores[:, :-1]
        correlations = np.abs([each.mean(axis=(0, 1)) for each in products])
    return not (correlations > max(0.05, 4 / np.sqrt(scores[..., 0].size))).any()


def refuse_other_formats(path: Path) -> None:
    """Name a format that samplers write and this package cannot read, and how to convert it."""
    if not path.is_file():  # a pipe can be read only once
        return
    start = read_bytes(path, 8)
    if path.suffix.lower() == ".rds":
        kind, language, line = "an R object", "R", _FROM_R.format(path=str(path))
    elif path.suffix.lower() == ".npz" and start.startswith(b"PK"):
        kind, language = "an archive of NumPy arrays", "Python"
        line = f'numpy.save("draws.npy", numpy.load({str(path)!r})["NAME"])'
    elif start.startswith((HDF5, *NETCDF)):
        raw, language = read_bytes(path, 2**26), "Python"  # the names of groups are plain text
        if b"log_prob" in raw and b"nwalkers" in raw:
            kind, line = "HDF5, as emcee writes it", _FROM_EMCEE.format(path=str(path))
        elif b"posterior" in raw or path.suffix.lower() == ".nc":
            groups = ["posterior", *["sample_stats"] * (b"sample_stats" in raw)]
            kind = "netCDF, as ArviZ writes it"
            line = _FROM_ARVIZ.format(path=str(path), groups=groups)
        else:
            kind, line = "HDF5", f'numpy.save("draws.npy", h5py.File({str(path)!r})["NAME"])'
    else:
        return
    raise InputError(f"{path} is {kind}, which is not read. Convert it in {language}:\n{line}")
