"""A study's own space goes in, and results come back in it."""

import warnings
from functools import partial

import mne
import nibabel
import numpy as np
import plis_core
import pytest
import xarray
from plis_core import PlisWarning, permutation_plis, replicate_tests
from scipy import stats

NAMES = ["Fz", "Cz", "Pz", "F3", "C3", "P3", "F4", "C4"]
EDGES = np.array([[0, 1], [1, 2], [3, 4], [4, 5], [6, 7], [0, 3], [1, 4], [0, 6]])
LINKS = np.array(NAMES)[EDGES].tolist()
TIMES = 4.0 * np.arange(50) - 20
AFFINE = np.array([[-2.0, 0, 0, 10], [0, 3, 0, -12], [0, 0, 4, -8], [0, 0, 0, 1]])

# They all take the result of replicate_tests.
PROCEDURES = {
    "permutation_plis": partial(permutation_plis, permutations=200, seed=1),
    "conditional_plis": plis_core.conditional_plis,
    "adaptive_plis": plis_core.adaptive_plis,
    "plis_regions": partial(plis_core.plis_regions, alpha=0.2, seed=1),
    "plis": partial(plis_core.plis, seed=1),
    "derandomized_plis": partial(plis_core.derandomized_plis, alpha=0.2, runs=2, seed=1),
}
every_procedure = pytest.mark.parametrize("name", PROCEDURES)


def run(name, tests, **options):
    """Warnings stay in the result, where the tests compare them."""
    if name in ("plis", "derandomized_plis") and ("graph" in options or tests.z.ndim > 1):
        options["model"] = "lattice" if tests.z.ndim == 3 else "graph"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlisWarning)
        return PROCEDURES[name](tests, **options)


def noise(*shape, seed=1):
    return np.random.default_rng(seed).standard_normal((12, *shape))


def waves():
    data = noise(8, 50)
    data[:, [0, 1, 3], 15:35] += 1.6
    return data


def curves():
    data = noise(300)
    data[:, 40:80] += 1.6
    data[:, 220:260] -= 1.6
    return data


def volumes():
    data = noise(9, 8, 7)
    data[:, 2:6, 3:7, 1:5] += 1.6
    return data


def brain():
    mask = np.ones((9, 8, 7), bool)
    mask[0], mask[:, :2, :3] = False, False
    return mask


def labelled(data, names=NAMES, times=TIMES):
    coords = {"channel": names, "time": times}
    return xarray.DataArray(data, coords, ("subject", "channel", "time"))


def montage(names=NAMES):
    across, forward = {"z": 0, "3": -0.05, "4": 0.05}, {"F": 0.05, "C": 0, "P": -0.05}
    places = {name: (across[name[1]], forward[name[0]]) for name in names}
    on_head = {name: (x, y, np.sqrt(0.009 - x * x - y * y)) for name, (x, y) in places.items()}
    info = mne.create_info(names, 250, "eeg")
    return info.set_montage(mne.channels.make_dig_montage(on_head, coord_frame="head"))


def evokeds(data, names=NAMES, tmin=-0.02):
    info = montage(names)
    return [mne.EvokedArray(one, info, tmin) for one in data]


def images(data, affine=AFFINE):
    return [nibabel.Nifti1Image(one, affine) for one in data]


def assert_same(moved, result, take=np.s_[...]):
    assert result.discoveries > 0
    np.testing.assert_array_equal(moved.rejected, result.rejected[take])
    np.testing.assert_array_equal(moved.region_labels, result.region_labels[take])
    for field in ("qvalues", "evalues", "sx"):
        if getattr(result, field, None) is not None:
            np.testing.assert_allclose(getattr(moved, field), getattr(result, field)[take], 1e-6)
    assert [row.check for row in moved.diagnostics] == [row.check for row in result.diagnostics]
    np.testing.assert_allclose(
        *([row.estimate for row in one.diagnostics] for one in (moved, result)), 1e-6, 1e-9
    )


@every_procedure
def test_the_order_of_named_channels_does_not_matter(name):
    order = np.random.default_rng(2).permutation(8)
    result = run(name, replicate_tests(labelled(waves())), graph=LINKS)
    moved = run(name, replicate_tests(labelled(waves()).isel(channel=order)), graph=LINKS[::-1])
    assert_same(moved, result, order)


@pytest.mark.parametrize("name", ["permutation_plis", "conditional_plis", "adaptive_plis"])
def test_nor_does_that_of_numbered_channels_where_no_unit_has_a_draw(name):
    order = np.random.default_rng(2).permutation(8)
    result = run(name, replicate_tests(waves()), graph=EDGES)
    moved = run(name, replicate_tests(waves()[:, order]), graph=np.argsort(order)[EDGES])
    assert result.discoveries > 0
    np.testing.assert_array_equal(moved.rejected, result.rejected[order])


@every_procedure
def test_the_order_of_a_recordings_channels_does_not_matter(name):
    order = np.random.default_rng(3).permutation(8)
    result = run(name, replicate_tests(evokeds(waves())))
    moved = run(name, replicate_tests(evokeds(waves()[:, order], [NAMES[i] for i in order])))
    assert result.structure.graph_axis == 0
    assert_same(moved, result, order)


@every_procedure
def test_the_order_of_rows_with_positions_does_not_matter(name, tmp_path):
    order = np.random.default_rng(4).permutation(300)
    segments, positions = np.repeat(["chr2", "chr10"], 150), np.tile(np.arange(1, 151) * 10, 2)
    positions[60:150] += 500
    result, moved = (
        run(
            name,
            replicate_tests(curves()[:, take]),
            segments=segments[take],
            positions=positions[take],
            max_gap=100,
        )
        for take in (np.arange(300), order)
    )
    assert_same(moved, result, order)
    for column in ("segment", "position", "estimate"):
        assert moved.to_frame()[column].tolist() == pytest.approx(
            result.to_frame()[column][order].tolist()
        )
    result.to_bed(tmp_path / "sorted.bed")
    moved.to_bed(tmp_path / "moved.bed")
    assert (tmp_path / "moved.bed").read_text() == (tmp_path / "sorted.bed").read_text() != ""


@every_procedure
def test_the_order_of_times_does_not_matter(name):
    order = np.random.default_rng(5).permutation(50)
    result = run(name, replicate_tests(waves()), graph=EDGES, positions=TIMES)
    moved = run(name, replicate_tests(waves()[..., order]), graph=EDGES, positions=TIMES[order])
    assert_same(moved, result, np.s_[:, order])


@every_procedure
def test_a_mask_is_nan_outside_it(name):
    result = run(name, replicate_tests(np.where(brain(), volumes(), np.nan)))
    mask = nibabel.Nifti1Image(brain().astype(np.uint8), AFFINE)
    masked = run(name, replicate_tests(images(volumes()), mask=mask))
    assert_same(masked, result)
    np.testing.assert_array_equal(masked.to_nifti().get_fdata(), result.rejected)
    np.testing.assert_array_equal(masked.to_nifti().affine, AFFINE)


def test_every_form_of_masked_data_gives_the_same_tests():
    expected = np.where(brain(), stats.ttest_1samp(volumes(), 0).pvalue, np.nan)
    four_d = nibabel.Nifti1Image(np.moveaxis(volumes(), 0, -1), AFFINE)
    for data in (volumes(), volumes()[:, brain()], images(volumes()), four_d):
        np.testing.assert_allclose(replicate_tests(data, mask=brain()).p, expected)


@every_procedure
def test_a_mesh_is_its_edges(name):
    strip = np.arange(298)[:, None] + np.arange(3)
    edges, tests = np.vstack([strip[:, :2], strip[:, 1:], strip[:, ::2]]), replicate_tests(curves())
    assert_same(run(name, tests, graph=strip), run(name, tests, graph=edges))


@pytest.mark.parametrize("name", ["permutation_plis", "conditional_plis", "adaptive_plis"])
@pytest.mark.parametrize("is_smooth", [False, True])
def test_the_check_of_spread_agrees_between_an_image_and_its_graph(name, is_smooth):
    data = noise(14, 40)
    if is_smooth:
        data = sum(np.roll(data, (i, j), (1, 2)) for i in range(3) for j in range(6))
    image = run(name, replicate_tests(data))
    by_axis = run(name, replicate_tests(data), graph=np.arange(13)[:, None] + [0, 1])
    flat = run(name, replicate_tests(data.reshape(12, -1)), graph=image.structure.edges().T)
    first, *others = (
        next(row for row in one.diagnostics if row.check == "spread")
        for one in (image, by_axis, flat)
    )
    for row in others:
        assert row.estimate == pytest.approx(first.estimate)
        assert row.threshold == pytest.approx(first.threshold, rel=0.15)
        assert row.passed == first.passed


def test_epochs_bring_their_sheet_and_bad_channels_are_missing():
    events = np.column_stack([np.arange(12), np.zeros(12, int), np.arange(12) % 2 + 1])
    epochs = mne.EpochsArray(waves(), montage(), events, -0.02, {"a": 1, "b": 2}, verbose="error")
    epochs.info["bads"] = ["Pz"]
    expected = stats.ttest_ind(waves()[1::2], waves()[::2]).statistic
    expected[2] = np.nan
    np.testing.assert_allclose(replicate_tests(epochs, "event").statistic, expected)


def test_recordings_are_matched_by_channel_name():
    mixed = evokeds(waves()[:6]) + evokeds(waves()[6:, ::-1], NAMES[::-1])
    np.testing.assert_allclose(replicate_tests(mixed).z, replicate_tests(waves()).z)


OTHER_NAMES = [*NAMES[:7], "P4"]


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        (evokeds, partial(evokeds, names=OTHER_NAMES), "channels differ.*12.*P4.*place of.*C4"),
        (evokeds, partial(evokeds, tmin=0), r"times \(ms\) differ.*12.*0.*place of -20"),
        (labelled, partial(labelled, names=OTHER_NAMES), "12.*channel.*P4.*place of.*C4"),
        (labelled, partial(labelled, times=TIMES + 1), "12.*time.*-19.*place of -20"),
        (images, partial(images, affine=np.eye(4)), "12.*row 1, column 1 has 1, not -2"),
    ],
)
def test_replicates_in_different_spaces_are_refused(first, last, message):
    data = volumes() if first is images else waves()
    with pytest.raises(ValueError, match=f"`data`.*{message}"):
        replicate_tests([*first(data[:11]), *last(data[11:])])


def test_a_mask_in_another_space_is_refused():
    mask = nibabel.Nifti1Image(brain().astype(np.uint8), np.eye(4))
    with pytest.raises(ValueError, match=r"`mask` is not in the space.*row 1, column 1"):
        replicate_tests(images(volumes()), mask=mask)
    with pytest.raises(ValueError, match=r"`mask` has.*8 x 8 x 7.*9 x 8 x 7"):
        replicate_tests(volumes(), mask=brain()[1:])


@pytest.mark.parametrize("graph", [np.eye(9), EDGES + 1, (EDGES + 1).tolist()])
def test_a_graph_that_fits_no_axis_is_refused(graph):
    for data in (waves(), labelled(waves())):
        with pytest.raises(ValueError, match=r"`graph` fits no axis.*count from 0"):
            permutation_plis(replicate_tests(data), graph=graph)


def test_a_graph_over_all_units_of_an_array_lists_each_regions_units(render_and_close):
    graph = np.arange(399)[:, None] + [0, 1]
    result = run("permutation_plis", replicate_tests(waves()), graph=graph)
    flat = run("permutation_plis", replicate_tests(waves().reshape(12, -1)), graph=graph)
    assert result.region_table().units.tolist() == flat.region_table().units.tolist() != []
    assert result.plot().get_title("left") == flat.plot().get_title("left")


def test_named_channels_without_neighbours_draw_a_warning():
    bare = [mne.EvokedArray(one, mne.create_info(NAMES, 250, "eeg")) for one in waves()]
    for data in (labelled(waves()), bare):
        with pytest.warns(PlisWarning, match="has names.*Fz.*no neighbours.*`graph`"):
            PROCEDURES["permutation_plis"](replicate_tests(data))
    assert run("permutation_plis", replicate_tests(labelled(waves())), graph=LINKS).warnings == []


@every_procedure
def test_regions_have_channels_times_and_effects(name):
    result = run(name, replicate_tests(evokeds(waves())))
    table = result.region_table()
    assert len(table) == result.region_labels.max() > 0
    for number, row in enumerate(table.itertuples(), 1):
        inside = result.region_labels == number
        channels, times = np.nonzero(inside)
        peak = np.abs(result.x[inside]).argmax()
        assert row.channels == [NAMES[channel] for channel in sorted(set(channels))]
        assert (row.start_position, row.end_position) == (TIMES[times].min(), TIMES[times].max())
        assert (row.peak_channel, row.peak_position) == (NAMES[channels[peak]], TIMES[times[peak]])
        assert row.effect == pytest.approx(waves().mean(axis=0)[inside].mean())


def test_a_recordings_units_are_exported_with_channels_and_times():
    result = run("permutation_plis", replicate_tests(evokeds(waves())))
    values = waves()[:, 1, 20]
    row = result.to_frame().query("channel == 'Cz' and time == 60").squeeze()
    assert [row.estimate, row.se, row.p] == pytest.approx(
        [values.mean(), stats.sem(values), stats.ttest_1samp(values, 0).pvalue]
    )
    assert float(result.to_xarray().estimate.sel(channel="Cz", time=60)) == row.estimate


def test_peaks_are_in_millimetres_in_the_table_and_the_plot(render_and_close):
    result = run("permutation_plis", replicate_tests(images(volumes()), mask=brain()))
    largest = result.region_table().nlargest(1, "size").squeeze()
    peak = np.unravel_index(np.nanargmax(result.x), result.x.shape)
    x, y, z = nibabel.affines.apply_affine(AFFINE, peak)
    assert [largest.peak_x_mm, largest.peak_y_mm, largest.peak_z_mm] == [x, y, z]
    panels = result.plot().figure.axes[:3]
    for ax, cut, cross in zip(
        panels, (f"x = {x:.0f}", f"y = {y:.0f}", f"z = {z:.0f}"), ([y, z], [x, z], [x, y]),
        strict=True,
    ):  # fmt: skip
        assert ax.get_title("left").endswith(f"{cut} mm")
        assert ax.lines[0].get_xydata().tolist() == [cross]
        mesh = ax.collections[1]
        corners = mesh.get_coordinates()
        centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
        assert centres[mesh.get_array().argmax()].tolist() == cross


def test_the_plot_of_channels_names_them_and_outlines_the_regions(render_and_close):
    names = [*NAMES[:7], "$x$"]
    result = run("permutation_plis", replicate_tests(labelled(waves(), names)), graph=EDGES)
    ax = result.plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == [*NAMES[:7], r"\$x\$"]
    assert ax.get_xlabel().startswith("time")
    shown = ~np.ma.getmaskarray(ax.collections[1].get_array()).reshape(8, 50)
    np.testing.assert_array_equal(shown, result.rejected)
    across = np.array(ax.collections[2].get_segments())[..., 0]
    times = TIMES[result.region_labels.any(axis=0)]
    assert (across.min(), across.max()) == (times.min() - 2, times.max() + 2)


def test_the_band_of_an_estimate_is_the_t_interval(render_and_close):
    result = run("permutation_plis", replicate_tests(curves()), positions=np.arange(300)[::-1])
    ax, values = result.plot_estimate(), curves()[:, ::-1]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), values.mean(axis=0))
    band = ax.collections[0].get_paths()[0].vertices
    interval = stats.t.interval(0.95, 11, values[:, 7].mean(), stats.sem(values[:, 7]))
    assert sorted(band[band[:, 0] == 7, 1]) == pytest.approx(interval)
    with pytest.raises(ValueError, match="no curve of estimates"):
        run("permutation_plis", replicate_tests(curves(), list("abc") * 4)).plot_estimate()


def test_a_band_does_not_join_segments(render_and_close):
    result = run("permutation_plis", replicate_tests(curves()), segments=np.repeat([1, 2], 150))
    assert len(result.plot_estimate().collections[0].get_paths()) == 2
