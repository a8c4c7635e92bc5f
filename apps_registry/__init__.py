"""The app's side: apps, credentials, consent, single-use values and the registry file."""
