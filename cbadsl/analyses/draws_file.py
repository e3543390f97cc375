"""The posterior's draws as a NetCDF file, which ArviZ opens."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cbadsl.dimensions import Dimensions, Label
from cbadsl.model.model import Model

DRAWS_FILE = "posterior.nc"


def draws_file(
    model: Model, thetas: np.ndarray, series: Mapping[str, np.ndarray], statistics: Mapping[str, np.ndarray]
) -> bytes:
    """Each parameter under its address and each series as `series.NAME`, in the units of results.json.

    `thetas` and the series have a row for each draw, chain after chain. The sampler's `statistics` are by chain
    and draw.
    """
    import xarray

    chains, draws = statistics["diverging"].shape
    coordinates = {"chain": np.arange(chains), "draw": np.arange(draws)}

    def variable(name: str, dims: Dimensions, values: np.ndarray) -> xarray.DataArray:
        labels: dict[str, list[Label]] = {}
        for dim in dims:
            # Parameters run over different years and ages, and a file's dimension has one set of labels.
            dim_name = dim.name if dim == model.axes.year else f"{name}.{dim.name}"
            labels[dim_name] = list(dim.labels)
        shaped = values.reshape(chains, draws, *(len(dim) for dim in dims))
        return xarray.DataArray(shaped, coords={**coordinates, **labels}, dims=[*coordinates, *labels])

    posterior = xarray.Dataset(coords=coordinates, attrs={"inference_library": "nutpie"})
    start = 0
    for parameter in model.parameters:
        end = start + parameter.start.size
        posterior[parameter.address] = variable(parameter.address, parameter.dims, thetas[:, start:end])
        start = end
    for name, values in series.items():
        address = f"series.{name}"
        posterior[address] = variable(address, (model.axes.year,), values)

    by_chain_and_draw = {key: (("chain", "draw"), rows) for key, rows in statistics.items()}
    sample_stats = xarray.Dataset(by_chain_and_draw, coordinates)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / DRAWS_FILE
        posterior.to_netcdf(path, group="posterior", engine="h5netcdf")
        sample_stats.to_netcdf(path, mode="a", group="sample_stats", engine="h5netcdf")
        return path.read_bytes()
