"""De Roeck's Problem 2, matrix-free, against its matrix: ``.venv/bin/python -m benchmarks.migration``."""

import resource
import sys

import numpy as np

import giee
from book.migration import problems


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def problem_2() -> problems.Problem:
    return problems.survey(
        receivers=24,
        shots=200,
        samples=400,
        grid=(245, 381),
        steps=(14.0, 1.0, 0.001),
        top=20.0,
        delay=0.025,
        spacing=15.0,
        first_shot=360.0,
        frequency=200.0,
        taps=9,
    )


def main() -> None:
    problem = problem_2()
    B = problems.born(problem)
    F = problems.convolution(problem) @ B
    fit = giee.solve(F, F @ problem["reflectivity"].values, niter=5)
    peak = peak_megabytes()
    print(f"{np.prod(B.data_shape):,} rows, {np.prod(B.model_shape):,} columns, {B.nonzeros():,} non-zeros; {fit}")
    print("| Form | Memory (MB) | Against matrix-free |\n| --- | --- | --- |")
    for form, megabytes in [
        ("Matrix-free: the whole process at its peak, while solving", peak),
        ("The matrix alone", 12e-6 * B.nonzeros()),
        ("The matrix with the pulse, estimated", 12e-6 * B.nonzeros(taps=9)),
    ]:
        print(f"| {form} | {megabytes:.0f} | {megabytes / peak:.1f}× |")
    if peak >= 1000:
        sys.exit("Problem 2 should run in under 1 GB")


if __name__ == "__main__":
    main()
