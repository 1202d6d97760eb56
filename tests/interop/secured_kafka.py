"""`Kafka` is a broker with TLS, SCRAM, OAuth and ACLs. `TokenEndpoint` issues its OAuth tokens.

The PLAINTEXT listener has every right. The SSL listener demands a client certificate.
"""

import base64
import contextlib
import json
import ssl
import subprocess
import threading
import time
import urllib.parse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from confluent_kafka import admin
from local_kafka import Cluster
from topics import Topic

SECURITY = "org.apache.kafka.common.security"
PASSWORD = "correct-horse"
TOKEN_SECONDS = 8


def openssl(folder, words, data=None):
    command = ["openssl", *words.split()]
    return subprocess.run(command, cwd=folder, input=data, capture_output=True, check=True).stdout


def base64url(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def make_keys(folder):
    """A CA, the certificates that it signs for the servers and a client, and a key for tokens."""
    new = "req -x509 -newkey rsa:2048 -nodes"
    openssl(folder, f"{new} -keyout ca.key -out ca.pem -subj /CN=ca")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name in ["server", "client"]:
        openssl(folder, f"{new} -keyout {name}.key -out {name}.pem -subj /CN={name} {signed}")
    parts = [(folder / f"server.{kind}").read_text() for kind in ["key", "pem"]]
    (folder / "keystore.pem").write_text("".join(parts))
    openssl(folder, "genrsa -out tokens.key 2048")
    modulus = bytes.fromhex(openssl(folder, "rsa -in tokens.key -noout -modulus").decode().split("=")[1])
    key = {"kty": "RSA", "kid": "1", "alg": "RS256", "use": "sig", "n": base64url(modulus), "e": "AQAB"}
    (folder / "jwks.json").write_text(json.dumps({"keys": [key]}))


class TokenEndpoint(BaseHTTPRequestHandler):
    """Gives a signed, short-lived token to any client that knows `PASSWORD`."""

    def do_POST(self):
        form = urllib.parse.parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        client, secret = base64.b64decode(self.headers["Authorization"].split()[1]).decode().split(":")
        status, answer = 401, {"error": "invalid_client"}
        if secret == PASSWORD and form == {"grant_type": ["client_credentials"], "scope": ["graph"]}:
            now = int(time.time())
            claims = {"sub": client, "iss": "tests", "aud": "kafka", "iat": now, "exp": now + TOKEN_SECONDS}
            parts = [{"alg": "RS256", "kid": "1"}, claims]
            signed = ".".join(base64url(json.dumps(part).encode()) for part in parts)
            signature = openssl(self.server.folder, "dgst -sha256 -sign tokens.key", signed.encode())
            status, answer = 200, {"access_token": f"{signed}.{base64url(signature)}"}
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Kafka:
    def __init__(self, cluster, token_url):
        self.cluster, self.token_url, self.ca = cluster, token_url, cluster.folder / "ca.pem"
        self.admin = admin.AdminClient({"bootstrap.servers": cluster.address})

    def topic(self, partitions=1, config=None):
        return Topic(self.cluster.address, partitions, config=config)

    def flags(self, topic, protocol, *properties):
        """The flags for a topic through the listener of a security protocol."""
        properties = [f"security.protocol={protocol}", f"ssl.ca.location={self.ca}", *properties]
        words = ["--brokers", self.cluster.addresses(protocol), "--topic", topic.name]
        return words + [f"-X{text}" for text in properties]

    def add_scram_user(self, user):
        mechanism = admin.ScramCredentialInfo(admin.ScramMechanism.SCRAM_SHA_512, 4096)
        change = admin.UserScramCredentialUpsertion(user, mechanism, PASSWORD.encode())
        self.admin.alter_user_scram_credentials([change])[user].result(120)

    def allow(self, user, operation, name, kind="TOPIC"):
        """Adds an ACL. When it returns, the broker knows of it, and of every earlier change."""
        literal, allow = admin.ResourcePatternType.LITERAL, admin.AclPermissionType.ALLOW
        fields = kind, name, literal, f"User:{user}", "*", operation, allow
        acl = admin.AclBinding(*fields)
        self.admin.create_acls([acl])[acl].result(120)
        while not self.admin.describe_acls(admin.AclBindingFilter(*fields)).result(120):
            time.sleep(0.1)


@contextlib.contextmanager
def secured_kafka(folder):
    make_keys(folder)
    jwks, sasl = (folder / "jwks.json").as_uri(), "listener.name.sasl_ssl"
    settings = {
        "auto.create.topics.enable": "false",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config": f"{SECURITY}.scram.ScramLoginModule required;",
        f"{sasl}.sasl.enabled.mechanisms": "SCRAM-SHA-512,OAUTHBEARER",
        f"{sasl}.scram-sha-512.sasl.jaas.config": f"{SECURITY}.scram.ScramLoginModule required;",
        f"{sasl}.oauthbearer.sasl.jaas.config": f"{SECURITY}.oauthbearer.OAuthBearerLoginModule required;",
        f"{sasl}.oauthbearer.sasl.server.callback.handler.class": f"{SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler",
        # With this, the broker closes a connection whose token has expired.
        f"{sasl}.oauthbearer.connections.max.reauth.ms": 3_600_000,
        "sasl.oauthbearer.jwks.endpoint.url": jwks,
        "sasl.oauthbearer.expected.audience": "kafka",
        "sasl.oauthbearer.expected.issuer": "tests",
        "sasl.oauthbearer.clock.skew.seconds": 0,
    }
    cluster = Cluster(
        folder,
        listeners=["SSL", "SASL_SSL", "SASL_PLAINTEXT"],
        settings=settings,
        java_options=[f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={jwks}"],
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "keystore.pem")
    with cluster, ThreadingHTTPServer(("127.0.0.1", 0), TokenEndpoint) as tokens:
        tokens.folder, tokens.socket = folder, tls.wrap_socket(tokens.socket, server_side=True)
        threading.Thread(target=tokens.serve_forever, daemon=True).start()
        yield Kafka(cluster, f"https://127.0.0.1:{tokens.server_port}/token")
        tokens.shutdown()
