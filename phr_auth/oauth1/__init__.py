"""OAuth 1.0a as Indivo speaks it, and Dossia's profile of OAuth 1.0.

An API builds on `authentication.authenticate`, which gives a `callers.Caller`; on `issuing` for
tokens; on `approvals` for a person's answer to a request token; and on `responses`.
"""
