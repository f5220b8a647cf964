"""Arrays made small enough for a page: rounded to whole steps, differenced down the rows, and compressed."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abm.basics.arrays import Floats

LARGEST_CODE = 2**44
CHANCE_STEPS = 4000  # of a chance's square root
NOISY_STEPS = 1000  # finer steps of a simulated chance would store only its noise


def as_stored(chances: Floats, steps: int) -> Floats:
    """What the page reads back of chances whose roots were packed. Any other table of them must round from this."""
    roots: Floats = np.rint(steps * np.sqrt(chances.clip(0))) / steps
    return roots**2


class Packer:
    """Collects the arrays of one page. `decode` in page/data.js undoes `add`."""

    def __init__(self) -> None:
        self.arrays: list[dict[str, Any]] = []

    def add(self, values: ArrayLike, steps: float = 1, *, root: bool = False, differences: int = 0) -> int:
        """Store values to the nearest 1 / `steps`, or with `root` their square roots, and return their position.

        Rows that change smoothly, as seasons do, leave almost nothing after two `differences`.
        """
        exact = np.nan_to_num(np.atleast_2d(np.asarray(values, float)))
        codes = np.rint(steps * (np.sqrt(exact.clip(0)) if root else exact))
        codes = codes.clip(-LARGEST_CODE, LARGEST_CODE).astype(np.int64)
        for _ in range(differences):
            codes = np.diff(codes, axis=0, prepend=0)
        unsigned = ((codes << 1) ^ (codes >> 63)).astype("<u8", order="C").ravel()  # 0, −1, 1, −2 become 0, 1, 2, 3
        planes = unsigned.view(np.uint8).reshape(-1, 8).T[: (int(unsigned.max(initial=0)).bit_length() + 7) // 8]
        packed = {
            "bytes": base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode(),
            "rows": codes.shape[0],
            "width": codes.shape[1],
            "steps": steps,
            "root": root,
            "differences": differences,
        }
        if packed not in self.arrays:
            self.arrays.append(packed)
        return self.arrays.index(packed)
