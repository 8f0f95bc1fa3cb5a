"""`scipy.optimize.milp`, with upom behind it."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from upom._answer import Answer
from upom._modelling import Options, print_line, solve
from upom._partial import raise_with
from upom._program import SEMI, WHOLE, Columns, Numbers, Program, Rows

_STATUSES = {"optimal": 0, "infeasible": 2, "unbounded": 3}
_AT_A_LIMIT = 1


def milp(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Minimises `c @ x`, with the arguments and the result of `scipy.optimize.milp`.

    A solution with no proof has `status` 1, as at any limit, unless it is within `mip_rel_gap`. The result
    also has `conflict` and `relaxation`, with the numbers of rows.

    Args:
        c: The costs.
        integrality: For each variable 0 (continuous), 1 (integer), 2 (semi-continuous) or 3 (semi-integer).
        bounds: A `Bounds`, or its arguments. Default: no variable is negative.
        constraints: A `LinearConstraint` or its arguments, or a sequence of those.
        options: SciPy's `disp`, `presolve`, `time_limit` and `mip_rel_gap`; `x0`, a start with NaN for what
            is unknown; and upom's own. With no limit, a solve has 10 seconds.

    Raises:
        ValueError: If an argument is not as SciPy asks, or upom cannot take a row, which is then named.
        KeyboardInterrupt: At Ctrl-C. Its `result` is the best so far.
    """
    try:
        from scipy.optimize import OptimizeResult
    except ImportError as error:
        raise ImportError("upom.milp needs SciPy: pip install scipy") from error
    costs = _costs(c)
    program = Program(_columns(len(costs), integrality, bounds), _rows(len(costs), constraints), costs)
    given = dict(options or {})
    log, start = print_line if given.pop("disp", False) else None, given.pop("x0", None)
    given.setdefault("gap", given.pop("mip_rel_gap", None))
    if unknown := sorted(given.keys() - set(Options.names())):
        warnings.warn(f"upom does not use the options {unknown}", RuntimeWarning, 2)
    known = Options.of({name: value for name, value in given.items() if name not in unknown})
    answer, raised = solve(program, known, None if start is None else _each("x0", start, len(costs)), log)
    result = OptimizeResult(_fields(answer))
    if raised is not None:
        raise_with(raised, "result", result)
    return result


def _fields(answer: Answer) -> dict[str, Any]:
    status = _STATUSES.get(answer.status, 0 if answer.stopped_by == "gap" else _AT_A_LIMIT)
    return {
        "status": status,
        "success": status == 0,
        "message": str(answer),
        "x": answer.x,
        "fun": answer.objective,
        "mip_node_count": None,
        "mip_dual_bound": answer.bound,
        "mip_gap": answer.gap,
        "conflict": answer.conflict and [int(name) for name in answer.conflict if name.isdigit()],
        "relaxation": {int(name): amount for name, amount in answer.relaxation.items()},
    }


def _costs(c: Any) -> Numbers:
    costs = np.atleast_1d(_dense("c", c))
    if costs.ndim != 1 or not costs.size or not np.isfinite(costs).all():
        raise ValueError("c must be a vector of one or more finite numbers")
    return costs


def _columns(count: int, integrality: ArrayLike | None, bounds: Any) -> Columns:
    from scipy.optimize import Bounds

    kinds = _each("integrality", 0 if integrality is None else integrality, count)
    if not np.isin(kinds, range((WHOLE | SEMI) + 1)).all():
        raise ValueError("integrality must be 0, 1, 2 or 3 for each variable")
    try:
        bounds = bounds if isinstance(bounds, Bounds) else Bounds(*((0,) if bounds is None else bounds))
    except TypeError as error:
        raise ValueError("bounds must be a scipy.optimize.Bounds, or its arguments") from error
    return Columns(
        kinds.astype(np.uint8), _each("bounds", bounds.lb, count), _each("bounds", bounds.ub, count)
    )


def _rows(count: int, constraints: Any) -> Rows:
    from scipy.sparse import csr_array, vstack

    parts = _constraints(constraints)
    for number, part in enumerate(parts):
        if part.A.shape[1] != count:
            raise ValueError(f"constraint {number} has {part.A.shape[1]} columns, for {count} variables")
    matrix = vstack([csr_array((0, count)), *(csr_array(part.A) for part in parts)], format="csr")
    lower = np.concatenate([[], *(_each("lb", part.lb, part.A.shape[0]) for part in parts)])
    upper = np.concatenate([[], *(_each("ub", part.ub, part.A.shape[0]) for part in parts)])
    return Rows(matrix.indptr, matrix.indices, _dense("A", matrix.data), lower, upper)


def _constraints(given: Any) -> list[Any]:
    """SciPy takes three items for one constraint's arguments if they can be, and else for three of them."""
    from scipy.optimize import LinearConstraint

    def made(item: Any) -> Any:
        try:
            return item if isinstance(item, LinearConstraint) else LinearConstraint(*item)
        except (TypeError, ValueError) as error:
            raise ValueError(f"a constraint must be a LinearConstraint, or its arguments: {error}") from error

    if not isinstance(given, Iterable):
        return [] if given is None else [made(given)]
    items = list(given)
    try:
        whole = [made(items)] if len(items) == 3 else None
    except ValueError:
        whole = None
    return whole or [made(item) for item in items]


def _each(name: str, given: Any, count: int) -> Numbers:
    numbers = _dense(name, given)
    if numbers.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} must be a number or have the shape ({count},), not {numbers.shape}")
    return np.broadcast_to(numbers, count)


def _dense(name: str, given: Any) -> Numbers:
    if hasattr(given, "tocoo") or np.iscomplexobj(given):
        raise ValueError(f"{name} must be a dense array of real numbers")
    return np.asarray(given, dtype=np.float64)
