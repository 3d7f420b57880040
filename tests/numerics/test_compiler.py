import gc

import numpy as np
import pytest
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction

from padsim.numerics.compiler import dispatcher_for


def test_the_replaced_built_ins_are_pythons():
    def mixed(real, narrow, flag):
        return int(real), int(narrow), int(flag), min(real, narrow, 3), max(narrow, flag)

    compiled = dispatcher_for(mixed, None)
    for real in -2.9, -0.0, 7.5, 2.0**62:
        assert compiled(real, np.int32(-1), True) == mixed(real, -1, True)


def test_users_find_numba_as_it_was_even_after_a_failure():
    before = BaseFunction.get_call_type, BaseContext.get_abi_sizeof, gc.isenabled()
    with pytest.raises(TypingError):
        dispatcher_for(lambda x: x.no_such_field, None)(1.0)
    assert (BaseFunction.get_call_type, BaseContext.get_abi_sizeof, gc.isenabled()) == before
