"""Things worth knowing about an input that was accepted."""

import warnings


class InputNote(UserWarning):
    """The command line prints these as notes; in Python they are warnings."""


def note(text: str) -> None:
    warnings.warn(text, InputNote, stacklevel=2)
