"""A problem as `upom convert` writes it, with a check of answers that shares no code with upom."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

TOLERANCE = 1e-6


class Row(NamedTuple):
    """A linear constraint; `sense` is `<=`, `>=` or `=`."""

    terms: list[tuple[int, float]]
    sense: str
    rhs: float

    def bounds(self) -> tuple[float, float]:
        """The least and the largest left side that keep the row."""
        return -math.inf if self.sense == "<=" else self.rhs, math.inf if self.sense == ">=" else self.rhs

    def holds(self, x: Sequence[int]) -> bool:
        """Whether `x` keeps the row."""
        least, most = self.bounds()
        return least - TOLERANCE <= math.fsum(value for i, value in self.terms if x[i]) <= most + TOLERANCE

    def in_whole_numbers(self) -> "Row":
        """The row times the least power of ten that leaves no decimals, or rounded at nine."""
        numbers = [self.rhs, *(value for _, value in self.terms)]
        decimals = next((k for k in range(9) if all(round(number, k) == number for number in numbers)), 9)
        scale = 10**decimals
        return Row(
            [(i, round(value * scale)) for i, value in self.terms], self.sense, round(self.rhs * scale)
        )


@dataclass(frozen=True)
class Model:
    """A minimisation over bits. The file's own objective is `sign` times this one."""

    sign: int
    linear: list[float]
    quadratic: list[tuple[int, int, float]]
    constant: float
    rows: list[Row]

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Reads one problem. Its fixed variables become rows."""
        problem = json.loads(text)
        sign, objective = -1 if problem["sense"] == "max" else 1, problem["objective"]
        rows = [Row(row["terms"], row["sense"], row["rhs"]) for row in problem["constraints"]]
        rows += [Row([(i, 1)], "=", value) for i, value in problem.get("fixed", [])]
        linear = [sign * value for value in objective["linear"]]
        quadratic = [(i, j, sign * value) for i, j, value in objective["quadratic"]]
        return cls(sign, linear, quadratic, sign * objective["constant"], rows)

    def cost(self, x: Sequence[int] | None) -> float | None:
        """The minimised objective at `x`, or `None` unless `x` is a feasible state."""
        if x is None or len(x) != len(self.linear) or not all(row.holds(x) for row in self.rows):
            return None
        singles = (value for value, bit in zip(self.linear, x, strict=True) if bit)
        pairs = (value for i, j, value in self.quadratic if x[i] and x[j])
        return math.fsum([self.constant, *singles, *pairs])
