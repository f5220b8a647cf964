"""A check that local workers and a cluster share."""

import threading

import pytest

from abm.basics.errors import InputError


def check_replies_that_cannot_be_opened(workers):
    class TwoPartError(Exception):
        """It pickles, but unpickling calls it with one argument."""

        def __init__(self, lake, season):
            super().__init__(f"{lake} in season {season}")

    def fail(*_):
        raise TwoPartError("Bass", 2)

    with pytest.raises(InputError, match=r"cannot be read back.*season"):
        list(workers.map(lambda *_: TwoPartError("Bass", 2), None, range(2)))
    with pytest.raises(InputError, match=r"cannot be sent.*lock"):
        list(workers.map(lambda *_: threading.Lock(), None, range(2)))
    with pytest.raises(RuntimeError, match="TwoPartError: Bass in season 2"):
        list(workers.map(fail, None, range(2)))
