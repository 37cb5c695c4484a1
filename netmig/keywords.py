"""Reading and checking the keywords that many jobs share. Each is also a flag of the command line."""

import numbers
from collections.abc import Collection, Iterable, Mapping

from .errors import InputError
from .messages import listing, suggestion


def flag(keyword: str) -> str:
    """A keyword as the command line spells it."""
    return f"--{keyword.replace('_', '-')}"


def listed(given: str | Iterable[str]) -> list[str]:
    """One text or several as a list, without repeats."""
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def comma_separated(given: str | Iterable[str]) -> list[str]:
    """The names in ``"a, b"`` or in several such texts."""
    return [name.strip() for text in listed(given) for name in str(text).split(",") if name.strip()]


def require_choice(keyword: str, value: object, choices: Collection[str]) -> None:
    """Refuse a word that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        near = suggestion(str(value), choices)
        raise InputError(f"{keyword} must be one of {', '.join(choices)}, not {value!r}.{near}")


def require_level(level: float) -> None:
    """Refuse a share that no interval can hold."""
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise InputError(f"level must be above 0 and below 1, not {level!r}.")


def refuse_idle(options: Mapping[str, object], reason: str) -> None:
    """Refuse those of the options that were given, so that nobody believes that they were applied."""
    if given := [
        flag(key) for key, value in options.items() if value is not False and value not in (None, [])
    ]:
        raise InputError(f"{reason}, so leave out {listing(given)}.")
