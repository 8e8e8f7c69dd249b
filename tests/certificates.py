"""A private authority, and servers on loopback that speak TLS with its certificates."""

import ssl

import trustme

from tests.peers import Peer


class Authority:
    """Its own certificate is in `file`, and those that it issues are in files beside that."""

    def __init__(self, folder, name="authority"):
        self.folder, self.ca, self.file = folder, trustme.CA(organization_name=name), folder / f"{name}.pem"
        self.ca.cert_pem.write_to_path(self.file)

    def issue(self, name, host="127.0.0.1", **dates):
        """Return the files of a new certificate and of its key."""
        issued, files = self.ca.issue_cert(host, **dates), (self.folder / f"{name}.crt", self.folder / f"{name}.key")
        issued.cert_chain_pems[0].write_to_path(files[0])
        issued.private_key_pem.write_to_path(files[1])
        return files

    def peer(self, answer, *, mutual=False, version=ssl.TLSVersion.MAXIMUM_SUPPORTED, **certificate):
        """Return a `Peer` that speaks TLS, and with `mutual` demands a client certificate from this authority."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*self.issue("server", **certificate))
        context.load_verify_locations(self.file)
        context.verify_mode, context.maximum_version = ssl.CERT_REQUIRED if mutual else ssl.CERT_NONE, version
        peer = Peer(answer)
        peer.socket = context.wrap_socket(peer.socket, server_side=True)
        peer.url = peer.url.replace("http", "https")
        return peer
