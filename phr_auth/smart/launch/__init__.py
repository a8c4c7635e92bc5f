"""SMART App Launch: apps that a person opens, approves and uses on her own records."""
