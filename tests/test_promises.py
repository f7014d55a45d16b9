"""A program written against a release keeps working. `data/formats/1/surface.json` lists what the first one offered.

What users have stored is the subject of `test_stored_files.py`.
"""

import json
import subprocess
import sys

from support import DATA
from surface import surface

RELEASED = DATA / "formats" / "1"


def test_every_name_argument_flag_key_and_view_field_of_the_first_release_is_still_there():
    released, today = json.loads((RELEASED / "surface.json").read_text()), surface()
    assert len(released) > 200
    assert {name: shape for name, shape in released.items() if today.get(name) != shape} == {}


def test_nothing_new_is_required_of_a_caller_or_a_file():
    released = json.loads((RELEASED / "surface.json").read_text())
    owners = {name.rpartition(" ")[0] for name in released}
    new = {name: shape for name, shape in surface().items() if name not in released}
    assert [name for name, shape in new.items() if "required" in shape and name.rpartition(" ")[0] in owners] == []


def test_a_program_written_against_the_first_release_still_runs(tmp_path):
    done = subprocess.run([sys.executable, RELEASED / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert done.stdout == (RELEASED / "program.txt").read_text()
