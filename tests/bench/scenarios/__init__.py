"""Each module here is a scenario: it has `cases(stage)`, and a list `GOALS`."""
