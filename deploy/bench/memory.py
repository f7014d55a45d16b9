"""Memory readings."""

import re
import resource
from pathlib import Path


def peak_megabytes(process: int | str = "self") -> float:
    """A process's peak resident size, or 0 if it is gone. On Linux getrusage would count its parent's peak too."""
    status = Path(f"/proc/{process}/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20 if process == "self" else 0.0
