"""Loads a controller's TLS files, for PCEPS and for HTTPS."""

import ssl

from pce_app.controller.options import Certificates
from pce_app.model.errors import SetupError


def tls_context(files: Certificates, is_server: bool, checks_peer: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(files.certificate, files.key, password="")
        if checks_peer:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(files.authority)
    except OSError as error:
        names = ", ".join(map(str, files if checks_peer else (files.certificate, files.key)))
        raise SetupError(f"cannot use the TLS files {names}: {error}") from None
    return context
