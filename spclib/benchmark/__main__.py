"""`python -m spclib.benchmark FOLDER [TRIAL ...]`."""

from spclib.benchmark.runner import main

if __name__ == "__main__":
    main()
