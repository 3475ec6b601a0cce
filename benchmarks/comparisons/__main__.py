"""Run them all: python -m benchmarks.comparisons"""

from benchmarks.runner import run_all

if __name__ == "__main__":
    run_all("benchmarks.comparisons")
