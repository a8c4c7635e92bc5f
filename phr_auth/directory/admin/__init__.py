from phr_auth.directory.admin import listings, queue, registrations

__all__ = ["listings", "queue", "registrations"]
