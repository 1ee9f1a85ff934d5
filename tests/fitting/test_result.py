import dataclasses
import json

import numpy as np
import pytest

import crdipole as cd
from helpers import AUGER, DIPOLE

SKY = cd.simulate(AUGER, DIPOLE, 30_000, seed=1)


def test_a_fit_cannot_be_changed():
    fit = cd.fit(SKY, AUGER)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.p_value = 0
    with pytest.raises(ValueError, match="read-only"):
        fit.covariance[0, 0] = 0


def test_the_frame_the_dictionary_and_the_attributes_agree():
    fit = cd.fit(SKY, AUGER, quadrupole=True)
    row, plain = fit.to_frame().iloc[0], json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert [row.x, row.y, row.z] == plain["dipole"] == fit.dipole.tolist()
    assert [row.amplitude_low, row.amplitude_high] == pytest.approx(
        plain["amplitude_interval"]["68"]
    )
    assert row.q_xx == plain["quadrupole"]["xx"] == -fit.parameters[3] - fit.parameters[4]
    assert row.q_xx_error == pytest.approx(np.sqrt(fit.covariance[3:5, 3:5].sum()))
    assert row.q_xx_error == pytest.approx(plain["quadrupole_error"]["xx"])
    assert f"RA {fit.ra:.0f} " in repr(fit)


def test_the_axes_of_an_axial_quadrupole():
    flux = cd.Flux.quadrupole(0.1, ra=30, dec=-45)
    first, *others = cd.Fit(np.array(flux.parameters), np.eye(8), 0.0).quadrupole_axes
    assert first == pytest.approx({"eigenvalue": 0.2, "ra": 210, "dec": 45})
    assert [axis["eigenvalue"] for axis in others] == pytest.approx([-0.1, -0.1])


def test_what_a_method_cannot_give_is_null():
    plain = cd.fit(SKY, AUGER, "east_west").to_dict()
    assert plain["dipole"][2] is plain["amplitude"] is plain["dec"] is plain["quadrupole"] is None
    assert plain["equatorial_amplitude"] == pytest.approx(np.hypot(*plain["dipole"][:2]))
