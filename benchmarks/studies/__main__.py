"""Run them all: python -m benchmarks.studies"""

from benchmarks.runner import run_all

if __name__ == "__main__":
    run_all("benchmarks.studies")
