"""What a controller reports: its events, its counts and its settings."""

from __future__ import annotations

import collections
import dataclasses
import operator
from typing import NamedTuple

from ._types import Array

KEPT_EVENTS = 1000


class EventTuple(NamedTuple):
    kind: str
    """As `laglq control` names it, such as "input-clipped"."""
    step: int
    sensor: int | None
    """The state that it is about."""
    text: str


class Event(EventTuple):
    """Something that the controller did other than follow its plan."""

    input: int | None = None
    """The input that it is about. It is no part of the tuple, which programs unpack."""


def remember(events: collections.deque[Event], event: Event) -> None:
    """Append an event. If there is no room, drop the oldest of the most frequent kind."""
    if len(events) == events.maxlen:
        kinds = list(map(operator.itemgetter(0), events))
        counts = collections.Counter(kinds)
        del events[kinds.index(max(counts, key=counts.__getitem__))]
    events.append(event)


class Status(NamedTuple):
    """The counts since the controller was made, across saves and loads."""

    steps: int
    episodes: int
    failed_plans: int
    excursions: int
    clipped: int
    gaps: int
    changes: int
    outliers: int
    stuck: int
    outside: bool
    """Whether a state has passed its bound, and not yet recovered."""


@dataclasses.dataclass(frozen=True, eq=False)
class Inspection:
    """What `laglq inspect` shows, beyond Status. A missing limit is infinite."""

    q: Array
    r: Array
    set_point: Array
    state_bound: Array
    min_input: Array
    max_input: Array
    max_rate: Array
    min_state: Array
    max_state: Array
    horizon: int
    """The one in use; 0 for the linear law."""
    steady_gain: Array | None
    """As in Fit, for the present model."""
    disturbance_gain: Array | None
    log_steady_gain: Array | None
    """That of the model which the controller started from."""
    input: Array | None
    """The last one; None before the first step."""
    disturbances: Array
    mode: str
    """The state of its handling of faults, such as "normal" or "pinned"."""
    frozen: bool
    manual: bool
    realtime: bool
    format: int
    """The version that it would be saved in."""
    pinned: int
    """The number of "input-pinned" events."""
    rollbacks: int
    """That of "model-restored"."""
    yielded: int
    """That of "limit-yielded"."""
