"""A sweep that the second release stored, on a map with a gap that is now closed. The sample is never remade."""

import shutil

import pytest
from support import DATA

import stringnet

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot pass are closed", "ignore:.*begun with other versions")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(DATA / "joined-gaps", tmp_path / "stored")


@pytest.mark.parametrize("damaged", [False, True], ids=["whole", "with a scenario file lost"])
def test_it_keeps_its_rows_and_takes_another_seed(stored, damaged):
    before = stringnet.read_sweep(stored / "sweep")
    if damaged:
        (stored / "sweep" / "scenarios" / "00000.toml").unlink()
    assert len(stringnet.load_scenario(stored / "scenario.toml").world.obstacles) > 2
    *kept, added = stringnet.sweep(stored / "scenario.toml", stored / "sweep", seeds=[1, 2, 3], jobs=1)
    assert kept == before
    assert (added["seed"], added["error"]) == (3, None)


def test_it_is_refused_once_a_building_has_moved(stored):
    site = stored / "map.geojson"
    site.write_text(site.read_text().replace("0.0014,", "0.001401,"))  # by 0.11 m
    with pytest.raises(stringnet.InputError, match="holds a sweep with other scenarios"):
        stringnet.sweep(stored / "scenario.toml", stored / "sweep", seeds=[1, 2], jobs=1)
