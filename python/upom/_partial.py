"""Raises an exception together with the work that was done before it."""

from typing import NoReturn


def raise_with(error: BaseException, attribute: str, result: object) -> NoReturn:
    """Raises `error` itself, with `result` as its `attribute`."""
    # Through the dictionary, because frozen exception classes refuse `setattr`.
    vars(error)[attribute] = result
    vars(error).setdefault("__notes__", []).append(
        f"upom kept what it had in this exception's `{attribute}`."
    )
    raise error
