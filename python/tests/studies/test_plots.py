import pytest
from numpy.testing import assert_allclose
from plis_core.studies import compare, plot_comparison, plot_study, run_study

pytestmark = pytest.mark.usefixtures("render_and_close")


def test_a_comparison_has_a_panel_for_each_method(chain):
    table = compare(chain.x, 0.05, ["plis_hmm", "bh"], truth=chain.truth, seed=1)
    for ax, found in zip(plot_comparison(table).axes, table.discoveries, strict=True):
        assert sum(len(drawn.get_xdata()) for drawn in ax.lines[1:]) == found


def test_a_study_has_a_row_of_panels_for_each_other_setting():
    table = run_study("hmm", {"m": 200, "a11": [0.5, 0.8], "mu": [2, 3, 4]}, "bh", reps=3, seed=1)
    axes = plot_study(table).axes
    assert [ax.get_ylabel() for ax in axes] == ["FDR", "power"] * 2
    assert_allclose(axes[3].lines[0].get_ydata().astype(float), table.power[3:])
    assert axes[0].lines[-1].get_ydata()[0] == 0.05
    assert len(plot_study(table[:1]).axes) == 2


@pytest.mark.usefixtures("render_and_close")
@pytest.mark.parametrize("label", ["_mine", "from $5 (10%) to $9", "nominal level"])
def test_labels_stay_text(chain, label):
    figure = plot_study(run_study("hmm", {"m": [50, 60]}, {label: "bh"}, reps=2, seed=1))
    assert figure.legends[0].get_texts()[0].get_text().replace("\\$", "$") == label
    figure = plot_comparison(compare(chain.x, 0.05, {label: "bh"}))
    assert figure.axes[0].get_title("left").replace("\\$", "$").startswith(label)
