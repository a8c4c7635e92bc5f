"""Documents in readable form, for any Access: the portal, its previews and the clinician's dossier.

A page calls `browsing.listing` or `browsing.detail` and includes `portal/reading/listing.html` or
`portal/reading/detail.html` with the result. `downloads.download` sends the bytes. All three
write their own audit events.
"""
