"""The Nuts flow, in its December 2020 profile."""
