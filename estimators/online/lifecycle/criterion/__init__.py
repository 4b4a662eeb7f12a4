"""The one criterion that decides births, splits and merges. evidence.py states it."""

from estimators.online.lifecycle.criterion.evidence import Evidence, Question, weigh

__all__ = ["Evidence", "Question", "weigh"]
