"""Populations in .npy files, read and written a slice at a time."""

from typing import Any

import numpy as np

from ..errors import file_error
from .files import PathLike


class PopulationFile:
    """Each slice maps the file anew, so that pages already used do not pile up in this process."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        array = self._mapped("r")
        if array.ndim != 2 or array.dtype.kind not in "iu":
            raise file_error(
                path,
                None,
                f"must hold integers of shape (population, width), not {array.dtype} {array.shape}",
            )
        self.shape = array.shape

    @staticmethod
    def create(path: PathLike, shape: tuple[int, int]) -> "PopulationFile":
        """A file of 16-bit plans, to be filled."""
        with open(path, "wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<i2", "fortran_order": False, "shape": shape}
            )
            file.truncate(file.tell() + 2 * shape[0] * shape[1])
        return PopulationFile(path)

    def _mapped(self, mode: Any) -> Any:
        try:
            array = np.lib.format.open_memmap(self._path, mode)
        except OSError as error:
            raise file_error(self._path, None, f"cannot be read: {error.strerror or error}") from None
        except Exception:  # a damaged header fails in several ways
            cause = "is not a .npy file of plain numbers, or is cut off; pickled objects are never loaded"
            raise file_error(self._path, None, cause) from None
        return array[None] if array.ndim == 1 else array

    def __getitem__(self, rows: slice) -> Any:
        return np.array(self._mapped("r")[rows])

    def __setitem__(self, rows: slice, values: Any) -> None:
        # Not through the map: there a full disk is a crash, and here it is an OSError.
        with open(self._path, "rb+") as file:
            file.seek(self._mapped("r").offset + 2 * self.shape[1] * rows.start)
            file.write(np.ascontiguousarray(values, "<i2").data)
