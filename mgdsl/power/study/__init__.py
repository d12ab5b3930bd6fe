"""Interprets a model and its result as a planner's study, through the names of models/study.mgp."""
