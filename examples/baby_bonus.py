"""Does a bonus that is paid only while the population is old keep it young?

The threshold and the effect are invented. Try: natality run --rules baby_bonus.py --delay 5
"""

import natality as nt


@nt.feedback
def baby_bonus(society):
    workers, seniors = society.count(age=(15, 65)), society.count(age=(65, 200))
    return [nt.Scale(1.2, parity=(1, 3))] if seniors > 0.2 * workers else []
