"""One statement of the paper, and what we find."""

from typing import NamedTuple


class Claim(NamedTuple):
    paper: str
    ours: str
    agrees: bool

    def row(self) -> dict[str, str]:
        return {"the paper": self.paper, "our runs": self.ours, "agree": "yes" if self.agrees else "no"}
