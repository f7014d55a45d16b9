"""What made a stored run or sweep."""

import contextlib
import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path

LIBRARIES = ("stringnet", "numpy", "scipy", "scikit-learn", "highspy", "shapely")
PACKAGES = ("agents", "coordinator", "core", "protocol", "sim")


@functools.cache
def made_by() -> dict[str, str]:
    """The versions that results depend on, and a digest of our own source, which changes between releases too."""
    versions, digest, root = (
        {"python": platform.python_version(), "machine": platform.machine()},
        hashlib.sha256(),
        Path(__file__).parents[2],
    )
    for name in LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        digest.update(path.read_bytes())
    return versions | {"source": digest.hexdigest()[:16]}
