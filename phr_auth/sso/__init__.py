"""RoQua's HMAC single sign-on."""
