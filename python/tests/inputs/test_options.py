import inspect

import plis_core
import pytest
from plis_core.inputs.options import DEFAULTS


@pytest.mark.parametrize("name", ["plis", "derandomized_plis", "plis_scores"])
def test_signatures_show_the_declared_defaults(name):
    parameters = inspect.signature(getattr(plis_core, name)).parameters
    shown = {option: p.default for option, p in parameters.items() if option in DEFAULTS}
    assert len(shown) > 5
    assert shown.items() <= DEFAULTS.items()


@pytest.mark.parametrize("option", ["calibration", "scores"])
def test_derandomization_refuses_an_option_that_it_lacks(option):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{option}'"):
        plis_core.derandomized_plis([1.0, 2.0], **{option: [0.0, 0.0]})
