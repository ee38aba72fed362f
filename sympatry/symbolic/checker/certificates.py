"""Read a certificate, which comes from a stranger: it is only data, and has limits of size."""

from __future__ import annotations

import json
from typing import Any

from sympatry.symbolic.checker.arithmetic import Rejected
from sympatry.symbolic.checker.claims import FORMAT, replay
from sympatry.symbolic.errors import Place, SympatryError

MOST_BYTES = 5_000_000

_KEYS = {"model": str, "values": dict, "claim": str, "steps": list}
_REMEDY = "Make one with sympatry verify MODEL CLAIM --certificate FILE."

# What Python raises for a hint that has the wrong shape, such as a number in the place of a list.
_MISSHAPEN = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, RecursionError)


def certificates_in(content: bytes, place: Place) -> list[dict[str, Any]]:
    """A file has one certificate, or a list of them under `certificates`."""
    if len(content) > MOST_BYTES:
        raise SympatryError(f"it is longer than {MOST_BYTES:,} bytes", _REMEDY, place)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        raise SympatryError("it is not JSON", _REMEDY, place) from None
    found = data.get("certificates", [data]) if isinstance(data, dict) else None
    if not found or not isinstance(found, list) or not all(isinstance(one, dict) for one in found):
        raise SympatryError("it holds no certificate", _REMEDY, place)
    for certificate in found:
        version = certificate.get("format")
        if type(version) is int and version > FORMAT:
            raise SympatryError(f"it has the newer format {version}", "Upgrade Sympatry.", place)
        if version != FORMAT:
            raise SympatryError("it does not say that it has format 1", _REMEDY, place)
        for key, kind in _KEYS.items():
            if not isinstance(certificate.get(key), kind):
                raise SympatryError(f"its '{key}' is missing, or of the wrong kind", _REMEDY, place)
    return found


def outcome(certificate: dict[str, Any]) -> tuple[list[str], str | None]:
    """What it takes on trust, and why it is rejected, if it is."""
    try:
        return replay(certificate), None
    except Rejected as reason:
        return [], str(reason)
    except SympatryError as error:
        return [], f"a formula cannot be read: {error.cause}"
    except _MISSHAPEN:
        return [], "a step has not the form of its kind"
