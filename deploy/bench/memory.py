"""Memory readings."""

import re
import resource
from pathlib import Path


def peak_megabytes() -> float:
    """This process's peak resident size. On Linux getrusage would count the peak of the process that started it."""
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
