import matplotlib
import pytest
from plis_core.studies import simulate

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def chain():
    data = simulate("hmm", m=600, mu=3, null_samples=True, seed=11)
    data.x.flags.writeable = False
    return data
