"""A stored run in other programs' formats, chosen by the file's ending."""

from pathlib import Path

from stringnet.core.errors import InputError
from stringnet.sim.output.stored import Run
from stringnet.sim.output.trace import write_csv, write_npz

ENDINGS = (".npz", ".csv", ".geojson", ".mcap")


def export(folder: Path, out: Path) -> None:
    if (ending := out.suffix.lower()) not in ENDINGS:
        raise InputError(f"--out {out}: must end in one of {', '.join(ENDINGS)}")
    run = Run(folder)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        if ending == ".geojson":
            from stringnet.sim.output.geojson import write_geojson

            write_geojson(run, out)
        elif ending == ".mcap":
            from stringnet.sim.output.mcap import write_mcap

            write_mcap(run, out)
        else:
            (write_csv if ending == ".csv" else write_npz)(run.arrays(), out)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
