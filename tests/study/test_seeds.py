from crdipole.study.ensembles.simulation import seed_of
from crdipole.study.settings import Skies


def test_the_key_of_a_sky_is_flat_since_numpy_2_5_refuses_a_nested_one():
    seed = seed_of(Skies(seed=2005, name="aé", events=(10,), flux=(0, 0, 0), count=9), 7)
    assert seed.entropy == 2005
    assert seed.spawn_key == (7, 97, 195, 169)
