"""Print the benchmarks as Markdown: python benchmarks/run.py [PART ...]"""

import sys

import app
import commands
import common
import countries
import false_alarms
import feedback
import fitting
import life_course
import peers
import ratios
import released
import un_ranges

PARTS = {
    "peers": peers.main,
    "ratios": ratios.main,
    "released": released.main,
    "life-course": life_course.main,
    "countries": countries.main,
    "false-alarms": false_alarms.main,
    "feedback": feedback.speed,
    "feedback-alarms": feedback.false_alarms,
    "feedback-large": feedback.large,
    "fit-coverage": fitting.coverage,
    "fit-china": fitting.china,
    "un-persistence": un_ranges.choose,
    "un-ranges": un_ranges.main,
    "app": app.main,
    "everyday": commands.everyday,
    "large": commands.large,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; there are {', '.join(PARTS)}")
    print(common.hardware())
    for name in sys.argv[1:] or PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name]()
