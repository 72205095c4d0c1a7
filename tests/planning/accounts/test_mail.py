"""Mail through a real SMTP server on loopback, which insists on STARTTLS and a login."""

import ssl
from email import message_from_bytes, policy

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.operation.programs import free_port

# aiosmtpd warns of its own use of an attribute.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"


def check_login(server, session, envelope, mechanism, login):
    return AuthResult(success=tuple(login) == (b"taarp", b"mail secret"), handled=False)


@pytest.fixture
def mailbox(settings, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "taarp", "mail secret"
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "http://testserver"
    options = {"tls_context": tls, "require_starttls": True, "auth_required": True, "authenticator": check_login}
    server = Controller(Mailbox(), "127.0.0.1", settings.EMAIL_PORT, ready_timeout=30, **options)
    server.start()
    yield server.handler
    server.stop()


def invite(client):
    return client.post("/manage/accounts/new/", {"username": "zoë", "email": "zoe@example.org", "role": "planner"}).text


def test_an_invitation_arrives_and_its_link_works(mailbox, as_admin, client):
    assert "1 link was sent by mail" in invite(as_admin)
    [(recipients, message)] = mailbox
    [link] = [word for word in message.get_content().split() if word.startswith("http")]
    assert (recipients, "zoë" in message.get_content(), client.get(link).status_code) == (
        ["zoe@example.org"],
        True,
        200,
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("password", "SMTPAuthenticationError"),
        ("certificate", "SSLCertVerificationError"),
        ("clear", "SMTPNotSupported"),
    ],
)
def test_a_refused_mail_leaves_the_link_with_the_admin(mailbox, as_admin, settings, monkeypatch, caplog, fault, cause):
    settings.EMAIL_HOST_PASSWORD += "?" * (fault == "password")
    settings.EMAIL_USE_TLS = fault != "clear"
    if fault == "certificate":
        monkeypatch.delenv("SSL_CERT_FILE")
    page = invite(as_admin)
    assert (mailbox, "did not take every message" in page, "/accounts/password/" in page) == ([], True, True)
    assert cause in caplog.text
