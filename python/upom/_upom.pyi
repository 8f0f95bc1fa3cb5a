"""The types of the extension module."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Self, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Checkpoint",
    "Formulation",
    "Guide",
    "Layer",
    "Pass",
    "formulate",
    "metropolis",
    "run_command",
    "run_job",
    "solve",
    "train",
]

_Path: TypeAlias = str | PathLike[str]
_Numbers: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.uint32]
_Couplings: TypeAlias = tuple[_Indices, _Indices, _Numbers]
_Steps: TypeAlias = tuple[float, list[list[float]]]
_Weights: TypeAlias = dict[str, tuple[list[int], list[float]]]
_Draw: TypeAlias = Callable[
    [list[float], list[tuple[int, int, float]], float, int], tuple[NDArray[np.bool_], _Numbers]
]

class _Settings(TypedDict):
    time_limit: float | None
    restarts: int | None
    gap: float | None
    absolute_gap: float | None
    target: float | None
    seed: int
    threads: int | None
    repair: bool
    presolve: bool
    diagnose: bool
    algorithm: str
    start: list[float | None] | None
    callback: Callable[[float, float, _Numbers], bool] | None
    log: Callable[[str], object] | None

class _Program(TypedDict):
    kinds: NDArray[np.uint8]
    lower: _Numbers
    upper: _Numbers
    costs: _Numbers
    products: _Couplings
    constant: float
    maximize: bool
    variables: _Indices
    values: _Numbers
    begins: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    relations: NDArray[np.int8]
    sides: _Numbers
    row_products: Sequence[tuple[int, _Couplings]]
    soft: Sequence[tuple[int, float, bool]]
    variable_names: Sequence[str]
    names: Sequence[str]
    sets: Sequence[tuple[int, list[int]]]
    tolerance: float | None

class _Training(TypedDict):
    recipe: _Path | None
    changes: str | None
    start: Checkpoint | None
    time_limit: float | None
    elapsed: float
    solve_time: float | None
    seed: int | None
    folder: _Path | None
    resume: bool
    threads: int | None
    submit: Callable[[list[str]], object] | None
    callback: Callable[[str], bool] | None
    draw: _Draw | None

class _Choices(TypedDict):
    beta: float
    steps: _Steps | None
    tolerance: float
    seed: int
    threads: int

class _Arrays(TypedDict):
    maximize: bool
    tolerance: float | None
    variables: list[str]
    least: NDArray[np.float64]
    most: NDArray[np.float64]
    spacings: NDArray[np.float64]
    thresholds: NDArray[np.float64]
    rows: list[str]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    weights: NDArray[np.float64]
    squared: NDArray[np.bool_]
    term_places: NDArray[np.int64]
    terms: NDArray[np.float64]
    product_places: NDArray[np.int64]
    products: NDArray[np.float64]

_Matrices: TypeAlias = Sequence[NDArray[np.float64] | None]
_Given: TypeAlias = tuple[NDArray[np.float64], _Matrices]

class _Outcome(TypedDict):
    states: _Numbers
    report: str
    error: BaseException | None

@final
class Formulation:
    @staticmethod
    def read(path: _Path) -> tuple[Formulation, list[str]]: ...
    @staticmethod
    def parse(content: bytes, origin: str) -> tuple[Formulation, list[str]]: ...
    def is_problem(self) -> bool: ...
    @staticmethod
    def skip_unknown(start: list[float | None], unknown: list[str]) -> str | None: ...
    def sampled_start(self, start: list[float | None]) -> list[bool]: ...
    def judge(self, x: _Numbers) -> tuple[bool, list[bool], float]: ...

@final
class Guide: ...

@final
class Layer:
    def __new__(cls, arrays: _Arrays) -> Self: ...
    @staticmethod
    def arrays_of(formulation: Formulation) -> _Arrays: ...
    def values(self) -> tuple[float, bool]: ...
    def right_sides(self) -> list[float]: ...
    def forward(self, given: _Given, choices: _Choices, projects: bool, marks: bool) -> Pass: ...
    def loss(
        self, given: _Given, choices: _Choices, kind: str, labels: _Matrices
    ) -> list[NDArray[np.float64]]: ...
    def decide(
        self,
        given: _Given,
        choices: _Choices,
        time_and_restarts: tuple[float | None, int | None],
        rounded_sides: bool,
        guide: Guide | None,
    ) -> tuple[NDArray[np.float64], str | None]: ...
    def sample(
        self, given: _Given, choices: _Choices, means: NDArray[np.float64], count: int
    ) -> NDArray[np.float64]: ...

@final
class Pass:
    def outputs(self) -> list[NDArray[np.float64]]: ...
    def standard_errors(self) -> NDArray[np.float64]: ...
    def backward(
        self, examples: NDArray[np.int64], upstream: _Matrices, wanted: Sequence[tuple[int, ...] | None]
    ) -> tuple[list[NDArray[np.float64] | None], int]: ...

@final
class Checkpoint:
    @staticmethod
    def load(name_or_path: _Path) -> Checkpoint: ...
    @staticmethod
    def from_json(text: str) -> Checkpoint: ...
    @staticmethod
    def for_child(formulation: Formulation) -> tuple[str, Checkpoint]: ...
    def to_json(self) -> str: ...
    def save(self, path: _Path) -> None: ...
    def weights(self) -> _Weights: ...
    def with_weights(self, weights: _Weights) -> Checkpoint: ...
    def recipe(self) -> str: ...
    def calls(self) -> int: ...
    def warning(self) -> str | None: ...
    def layer_steps(self) -> _Steps | None: ...
    def failure(self) -> str | None: ...
    def is_finished(self) -> bool: ...
    def guide(self) -> Guide | None: ...
    def is_guide(self) -> bool: ...
    def is_penalty_free(self) -> bool: ...

def metropolis(
    formulation: Formulation, reads: int, sweeps: int, seed: int, threads: int | None
) -> NDArray[np.bool_]: ...
def solve(
    formulation: Formulation, checkpoint: Checkpoint | None, settings: _Settings, draw: _Draw | None
) -> _Outcome: ...
def check_output(path: _Path) -> None: ...
def replace_file(path: _Path, content: bytes) -> None: ...
def formulate(program: _Program) -> Formulation: ...
def run_command(arguments: Sequence[str]) -> int: ...
def run_job(job: str) -> str: ...
def train(
    models: Sequence[Formulation], named: Sequence[Formulation], settings: _Training
) -> tuple[Checkpoint, BaseException | None]: ...
