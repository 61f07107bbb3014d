import pytest

from allocation.capital.settings import Pricing
from allocation.core.errors import InputError


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("var_level", 99.5),
        ("var_level", None),
        ("risk_free", 5),
        ("risk_free", float("nan")),
        ("floor", "least"),
        ("floor", -1),
        ("assets", True),
        ("orderings", 1),
        ("orderings", 2.5),
        ("seed", -1),
        ("nest", 3),
        ("distortion", "esscher"),
        ("asset_correlation", {"A": 2}),
        ("discount_rate", [0.01]),
        ("call_cost", [1, "2"]),
        ("call_bands", 5000),
        ("payment_pattern", {"A": [0.5, -0.5]}),
        ("payment_pattern", [[0.5], [0.5]]),
        ("leverage", [[0, "x"]]),
        ("leverage", 3),
        ("leverage", [1, 2]),
        ("leverage", [[5, 0], [1, 1]]),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name) as refusal:
        Pricing(**{name: value})
    assert refusal.value.column == name
