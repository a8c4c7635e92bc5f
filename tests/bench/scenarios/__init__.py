"""Each module is a scenario: `case(site)`, a list `GOALS`, and perhaps `peers(stage, site)`."""
