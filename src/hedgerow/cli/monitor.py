"""hedgerow monitor: whether a saved decision still holds on new rows."""

import argparse
import json
from dataclasses import asdict

from hedgerow.assurance.monitoring import monitor
from hedgerow.assurance.saved import read_record, saved_settings
from hedgerow.cli.model_file import load_table, problem_from
from hedgerow.cli.output import FORMAT, aligned
from hedgerow.cli.terminal import say
from hedgerow.errors import require_probability


def run(options: argparse.Namespace) -> int:
    require_probability("--false-alarms", options.false_alarms)
    saved, table = saved_settings(read_record(options.decision)), load_table(options.data, options)
    problem = problem_from(options.model, saved | {"uncertain": table})
    found = monitor(problem, options.decision, table, false_alarms=options.false_alarms, all_new=options.all_new)
    if options.json:
        print(json.dumps({"format": FORMAT, **asdict(found)}, allow_nan=False))
    else:
        rows = [(name, f"{share:.2%}", f"{found.targets[name]:.2%}") for name, share in found.estimates.items()]
        rate = f"{'about' if found.span > 1 else 'at most'} {100 * found.false_alarms:g}%"
        say(found.message, "", aligned([("Constraints", "Held", "Target"), *rows]), "")
        say(
            f"{found.new_rows:,} of the {found.rows:,} rows are new. The chance of any false alarm, over "
            f"all runs, is {rate}."
        )
    return int(found.alarm)
