"""SMART Backend Services and SMART App Launch."""
