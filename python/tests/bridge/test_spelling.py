import pytest
from plis_core.bridge.spelling import in_r_spelling


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ('If they are p-values, set kind="p".', 'If they are p-values, set kind = "p".'),
        ("Give match=False (FALSE in\n  R).", "Give match = FALSE."),
        ("Use NaN or NA, and set draws=4.", "Use NA, and set draws = 4."),
        ('The level "NaN or NA" has "draws=4".', 'The level "NaN or NA" has "draws=4".'),
        ("t-tests of model=new minus model=old", "t-tests of model=new minus model=old"),
    ],
)
def test_advice_is_respelt_and_the_users_text_is_not(python, r):
    assert in_r_spelling(python) == r
