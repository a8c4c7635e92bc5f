"""The registry file: `loader` applies one, with a module for each kind of entry and block."""
