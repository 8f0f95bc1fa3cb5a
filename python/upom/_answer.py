"""What a solve through a modelling tool comes to, in upom's own terms."""

from dataclasses import dataclass, field

from upom._program import Numbers

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Answer:
    """The result behind a modelling tool's own, with the fields of `upom solve --json`.

    Attributes:
        status: `optimal`, `infeasible` or `unbounded` when proved, else `feasible` or `no_feasible_found`.
        stopped_by: `proof`, `time_limit`, `budget`, `gap`, `target` or `interrupt`.
        x: The solution, checked against the model. An unbounded model has none.
        duals: At the optimum of a linear program, the objective's slope in each row's side.
        conflict: The names of rows that are proved unable to hold together.
        relaxation: Without a solution, by how much each of these rows would have to give.
    """

    status: str
    stopped_by: str
    seconds: float
    x: Numbers | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    duals: Numbers | None = None
    conflict: list[str] | None = None
    relaxation: dict[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        text = f"upom: {self.status}, stopped by {self.stopped_by} after {self.seconds:.2f} s."
        if self.conflict:
            text += f" These cannot hold together: {listed([repr(name) for name in self.conflict])}."
        if self.relaxation:
            amounts = [f"{name!r} by {amount:g}" for name, amount in self.relaxation.items()]
            text += f" The least relaxation found loosens {listed(amounts)}."
        return text


def listed(items: list[str]) -> str:
    """The first few of `items`, and how many more there are."""
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more
