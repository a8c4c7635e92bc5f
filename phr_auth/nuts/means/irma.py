"""IRMA (now Yivi) is known only so that its users learn why they are refused."""

from phr_auth.nuts.means.interface import Means
from phr_auth.nuts.members import Members
from phr_auth.nuts.presentations import SignedContract
from records.refusals import Malformed

UNSUPPORTED = "IRMA (Yivi) is not supported by this server. Use a UZI card or the means employeeid."


def verify(proof: Members) -> SignedContract:
    raise Malformed(UNSUPPORTED)


MEANS = Means("irma", "NutsIrmaPresentation", verify, unavailable=lambda: UNSUPPORTED)
