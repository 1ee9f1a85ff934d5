"""What is drawn where, read back from the rendered picture and its labels."""

import io

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from matplotlib.image import imread

import crdipole as cd
from crdipole.analysis.figure_data import views_of
from crdipole.analysis.lists import EventList
from crdipole.analysis.samples import Analysis, Sample
from crdipole.plots.event_list import figure_of
from crdipole.plots.style import as_png
from helpers import AUGER


@pytest.mark.parametrize("kind", ["flux_map", "significance_map"])
@pytest.mark.parametrize(
    ("frame", "source", "label"),
    [("equatorial", (60, -30), "right ascension"), ("galactic", (300, 30), "Galactic longitude")],
)
def test_a_source_is_drawn_under_its_own_tick_labels(frame, source, label, kind):
    system = {"equatorial": "fk5", "galactic": "galactic"}[frame]
    spot = np.random.default_rng(1).normal(np.array(source)[:, None], 4, (2, 4000))
    spot, sky = SkyCoord(*spot, unit="deg", frame=system).fk5, cd.simulate(AUGER, None, 50_000, 1)
    events = cd.Events(ra=np.append(sky.ra, spot.ra.deg), dec=np.append(sky.dec, spot.dec.deg))
    sample = Sample(None, [events], {"likelihood": cd.fit(events, AUGER)})
    analysis = Analysis([EventList(events, AUGER, {})], ["likelihood"], [sample])
    figure = figure_of(views_of(analysis, frame, 8), kind)
    axes = figure.axes[0]
    cross = axes.lines[0].get_xydata()[0]
    for drawn_over in list(axes.lines):
        drawn_over.remove()
    figure.set_dpi(200)
    picture = imread(io.BytesIO(as_png(figure)))[::-1, :, :3]

    xs = {text.get_text(): text.get_position()[0] for text in axes.get_xticklabels()}
    ys = {
        text.get_text().replace("−", "-"): text.get_position()[1] for text in axes.get_yticklabels()
    }
    labelled = np.array([xs[f"{source[0]}°"], ys[f"{source[1]}°"]])
    left_of_bar = picture[:, : int(axes.bbox.x1)]
    yellow = np.argwhere((left_of_bar[..., 0] > 0.9) & (left_of_bar[..., 2] < 0.3))[:, ::-1]
    assert np.median(yellow, axis=0) == pytest.approx(axes.transData.transform(labelled), abs=8)
    assert axes.get_xlabel() == label
    assert xs["120°"] < xs["60°"]  # longitude grows to the left
    fit = sample.fits["likelihood"]
    best = SkyCoord(fit.ra, fit.dec, unit="deg", frame="fk5").transform_to(system).spherical
    shift = (best.lon.deg - source[0] + 180) % 360 - 180
    assert cross == pytest.approx([labelled[0] - np.radians(shift), best.lat.rad], abs=1e-4)

    unseen = SkyCoord(150, 70, unit="deg", frame="fk5").transform_to(system).spherical
    x = xs["60°"] - np.radians(unseen.lon.deg - 60)
    column, row = axes.transData.transform([x, unseen.lat.rad]).astype(int)
    assert np.median(picture[row - 5 : row + 5, column - 5 : column + 5], axis=(0, 1)).min() > 0.99
