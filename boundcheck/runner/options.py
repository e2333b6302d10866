"""The options of a command that bear on a result."""

from __future__ import annotations

from dataclasses import dataclass, field

from boundcheck.runner.changes import Changes


@dataclass(frozen=True)
class Options:
    """What the user has asked for, besides the statement. A stored result is reused only under the same options."""

    effort: str = "standard"
    seed: int = 0
    blind: bool = False
    data: str | None = None  # a reference that `problems.data.load` takes
    changes: Changes = field(default_factory=Changes)
    probe: bool = False
    map: tuple[str, str] | None = None
