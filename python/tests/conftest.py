import matplotlib
import pytest
from matplotlib import pyplot
from plis_core.studies import simulate

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def chain():
    data = simulate("hmm", m=600, mu=3, null_samples=True, seed=11)
    data.x.flags.writeable = False
    return data


@pytest.fixture
def render_and_close():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")
