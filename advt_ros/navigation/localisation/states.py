"""What the localiser can be sure of, and how one statistic moves it from state to state.

The statistic is the lead: the log odds of the held place against all others. Those are the other
hypotheses, and the null hypothesis that the robot is at a place which nobody follows.
"""

from enum import Enum

SURE, PROVEN = 4.6, 12.0  # leads: 100 to 1, and what a place that nobody has told must reach


class State(Enum):
    UNPLACED = "no place is known yet"
    GIVEN = "it has been told about where it is"
    AMBIGUOUS = "several places fit"
    PROVISIONAL = "one place leads, but may not arrive yet"
    CONFIRMED = "one place has proved itself"
    DOUBTED = "that place has lost its lead"
    LOST = "that place was wrong, and no other fits"
    RECOVERING = "that place was wrong, and others fit"


class Verdict(Enum):
    NOWHERE = "the null hypothesis leads"
    OVERTAKEN = "another place has become the best"
    TIE = "the lead is less than SURE, or for a place that had such a lead, half of that"
    LEAD = "the lead is more"
    CHECKED = "as LEAD, and searches of the map have found no new alternative"
    PROOF = "as CHECKED, with a lead of at least PROVEN"


_TABLE = """
             NOWHERE   OVERTAKEN   TIE         LEAD         CHECKED      PROOF
UNPLACED     UNPLACED  AMBIGUOUS   AMBIGUOUS   PROVISIONAL  PROVISIONAL  CONFIRMED
GIVEN        LOST      AMBIGUOUS   GIVEN       CONFIRMED    CONFIRMED    CONFIRMED
AMBIGUOUS    UNPLACED  AMBIGUOUS   AMBIGUOUS   PROVISIONAL  PROVISIONAL  CONFIRMED
PROVISIONAL  LOST      AMBIGUOUS   AMBIGUOUS   PROVISIONAL  PROVISIONAL  CONFIRMED
CONFIRMED    DOUBTED   RECOVERING  DOUBTED     CONFIRMED    CONFIRMED    CONFIRMED
DOUBTED      LOST      RECOVERING  DOUBTED     CONFIRMED    CONFIRMED    CONFIRMED
LOST         LOST      RECOVERING  RECOVERING  RECOVERING   PROVISIONAL  CONFIRMED
RECOVERING   LOST      RECOVERING  RECOVERING  RECOVERING   PROVISIONAL  CONFIRMED
"""


def following(state: State, verdict: Verdict) -> State:
    verdicts, *rows = (line.split() for line in _TABLE.strip().splitlines())
    row = next(row for row in rows if row[0] == state.name)
    return State[row[1 + verdicts.index(verdict.name)]]
