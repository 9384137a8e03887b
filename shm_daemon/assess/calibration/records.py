"""Takes failures and survivors from a daemon's own records."""

from collections.abc import Mapping, Sequence

from shm_daemon.assess.calibration.fit import Life
from shm_daemon.config.errors import InputError
from shm_daemon.monitor.views.lives import Rating, WecLives
from shm_daemon.monitor.wording import percent

_NAMED = 5
_NOTABLE_ESTIMATE = 0.01


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def alike(ratings: Mapping[str, Rating | None], like: str | None) -> list[str]:
    """The WECs whose screws are like those of one WEC, or all if they have one kind of screw."""
    kinds: dict[str, list[str]] = {}
    for wec, rating in ratings.items():
        if rating:
            kinds.setdefault(rating.model, []).append(wec)
    if not kinds:
        raise InputError("calibrate: no WEC has ball screws. A channel's S-N curve cannot be calibrated.")
    chosen = [wecs for wecs in kinds.values() if like is None or like in wecs]
    if len(chosen) == 1:
        return chosen[0]
    problem = f"there is no WEC {like!r} with screws" if like else "the WECs have unlike screws, which share no life"
    groups = "; ".join(map(listed, kinds.values()))
    raise InputError(f"calibrate: {problem}. Pass --like with one WEC of the kind to fit: {groups}.")


def recorded_lives(wecs: Sequence[WecLives], *, suspect: bool) -> tuple[list[Life], list[str]]:
    """The lives, and what the reader should know of them."""
    lives, unworn, removed, estimated = [], [], [], 0.0
    for wec in wecs:
        for life in wec.lives:
            part = life.part
            name = f"{wec.id} {life.component} ({part.serial or 'the first'})"
            lives.append(Life(part.damage + life.estimated_damage, part.failed, part.initial_damage))
            estimated += life.estimated_damage
            if part.failed and lives[-1].damage <= part.initial_damage:
                unworn.append(name)
            elif part.removed_time and not part.failed:
                removed.append(name)
    notes = [f"The records are those of {listed([wec.id for wec in wecs])}."]
    if removed:
        notes.append(
            f"These came out sound, and count as survivors: {listed(removed)}. If one had failed, repeat that "
            "`replace` command with --failed."
        )
    if unworn:
        notes.append(f"These failures are LEFT OUT, because no wear is on record for them: {listed(unworn)}.")
    if estimated > _NOTABLE_ESTIMATE * (worn := sum(life.damage - life.initial_damage for life in lives)) > 0:
        notes.append(f"{percent(estimated / worn)} of the damage is estimated, for gaps and suspect time.")
    if any(life.initial_damage for life in lives):
        notes.append(
            "Some screws were fitted used. A new rating changes their measured damage, but not their initial one."
        )
    if suspect:
        notes.append(
            "Some of the damage was measured by a sensor in doubt. Rule on it first: `shm-daemon correct --list`."
        )
    if any(wec.failed_channels for wec in wecs):
        notes.append("Failures of channels are left out, because only screws have this life model.")
    return lives, notes
