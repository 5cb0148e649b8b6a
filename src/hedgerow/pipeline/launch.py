"""A job's process, set up alike on any number of cores: `python -m hedgerow.pipeline.launch RECIPE`."""

import runpy

import highspy

HIGHS_THREADS = 2
"""Left alone, HiGHS takes its number of threads from the machine, and its branch and bound then goes another way."""


def fix_highs_threads() -> None:
    """The first run in a thread starts the pool that all its later runs share."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", HIGHS_THREADS)
    highs.run()


if __name__ == "__main__":
    fix_highs_threads()
    runpy.run_module("hedgerow.pipeline.runner", run_name="__main__")
