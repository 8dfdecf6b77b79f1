"""Writing a file so that it is either whole or untouched."""

import os
import secrets
from pathlib import Path

from symbolic_polling.errors import PollingError


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves no half-written file."""
    content = data.encode() if isinstance(data, str) else data
    try:
        target = Path(path)
        if target.exists() and not (target.is_file() or target.is_dir()):
            target.write_bytes(content)  # a pipe or a device must not be renamed over
            return
        target = target.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            draft.write_bytes(content)
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise PollingError(f"cannot write {os.fspath(path)!r}: {cause}") from None
