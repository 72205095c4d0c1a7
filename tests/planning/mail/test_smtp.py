"""Mail through a real SMTP server on loopback, which insists on STARTTLS and a login, and a token server beside it."""

import json
import os
import runpy
import ssl
import threading
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
import time_machine
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.urls import reverse
from django.utils import timezone
from django.utils.html import strip_tags

from planning.mail.sending import send_due_mail
from planning.mail.services import queue_mail
from planning.models import Mail, User
from tests.operation.programs import free_port
from tests.pages import text_of

# aiosmtpd warns of its own use of an attribute.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")
SENDER = "taarp@example.org"


class Mailbox:
    """`answers` has what it says instead of 250 to the nth message. With None it hangs up."""

    def __init__(self):
        self.received, self.answers, self.offered, self.logins, self.token = [], {}, 0, 0, "token-1"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("gone"):
            return f"550 5.1.1 {address} is unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.offered += 1
        if self.offered not in self.answers:
            self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        elif self.answers[self.offered] is None:
            server.transport.abort()
        return self.answers.get(self.offered) or "250 OK"

    async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
        is_right = b64decode(arguments[1]).decode() == f"user={SENDER}\1auth=Bearer {self.token}\1\1"
        if not is_right:
            await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=is_right, handled=False)

    def check_password(self, server, session, envelope, mechanism, login):
        self.logins += 1
        return AuthResult(success=tuple(login) == (SENDER.encode(), b"mail secret"), handled=False)


@pytest.fixture
def tls(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    return context


@pytest.fixture
def mailbox(settings, tls):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = SENDER, "mail secret"
    box = Mailbox()
    options = {"tls_context": tls, "require_starttls": True, "auth_required": True, "authenticator": box.check_password}
    server = Controller(box, "127.0.0.1", settings.EMAIL_PORT, ready_timeout=30, **options)
    server.start()
    yield box
    server.stop()


@pytest.fixture
def provider(settings, mailbox, tls, monkeypatch):
    """It gives token-1, token-2 and so on, and answers a wrong secret as Microsoft does."""
    state = SimpleNamespace(asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            state.asked.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
            answer = {"access_token": f"token-{len(state.asked)}", "token_type": "Bearer", "expires_in": 3599}
            if state.asked[-1]["client_secret"] != "client secret":
                answer = {"error": "invalid_client", "error_description": "AADSTS7000222: The secret has expired."}
            body = json.dumps(answer).encode()
            self.send_response(401 if "error" in answer else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.EMAIL_BACKEND = "planning.mail.sending.OAuthBackend"
    settings.TAARP_EMAIL_TOKEN_URL = f"https://127.0.0.1:{server.server_port}/token"
    settings.TAARP_EMAIL_CLIENT_ID, settings.TAARP_EMAIL_CLIENT_SECRET = "taarp", "client secret"
    yield state
    server.shutdown()
    server.server_close()


@pytest.fixture
def reader(admin):
    admin.email = "admin@example.org"
    admin.save()
    return admin


@pytest.fixture
def clock():
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        yield traveller


def queue(reader, count):
    for number in range(count):
        queue_mail(reader, lambda number=number: (str(number), ["Hello"]))


def numbers_in(mailbox):
    return [int(message["Subject"]) for message in mailbox.received]


def press_test(client):
    return strip_tags(text_of(client.post(reverse("mail"), follow=True)))


def test_an_invitation_arrives_and_its_link_works(mailbox, as_admin, client):
    values = {"username": "zoë", "email": "zoe@example.org", "role": "planner"}
    assert "1 link is on its way by mail" in as_admin.post("/manage/accounts/new/", values).text
    send_due_mail()
    [message] = mailbox.received
    [link] = [word for word in message.get_content().split() if word.startswith("http")]
    assert (message["To"], "zoë" in message.get_content()) == ("zoe@example.org", True)
    assert client.get(link).status_code == 200


@pytest.mark.parametrize("answer", [None, "421 4.4.2 Closing"])
def test_all_of_a_hundred_arrive_once_though_the_fifth_loses_its_connection(mailbox, reader, clock, answer):
    mailbox.answers = {5: answer}
    queue(reader, 100)
    for _ in range(4):
        send_due_mail()
        clock.shift(60)
    assert numbers_in(mailbox) == list(range(100))


def test_a_mail_that_is_put_off_is_tried_later_and_a_refused_address_is_not(mailbox, reader, clock, caplog):
    mailbox.answers = {1: "451 4.7.500 Busy"}
    queue(User.objects.create_user("gone", email="gone@example.org"), 1)
    queue(reader, 2)
    send_due_mail()
    assert numbers_in(mailbox) == [1]
    clock.shift(60)
    send_due_mail()
    assert numbers_in(mailbox) == [1, 0]
    unsent = Mail.objects.filter(sent_at=None).values_list("failure", "failure_code", "due_at")
    assert (list(unsent), "gone@" in caplog.text) == ([("address", "550 5.1.1", None)], False)


def test_a_wrong_password_is_tried_once_for_all_mails(mailbox, reader, settings):
    settings.EMAIL_HOST_PASSWORD = "wrong"
    queue(reader, 20)
    send_due_mail()
    # One login offers the password in both ways that the server knows.
    assert (mailbox.logins, Mail.objects.filter(failure="login").exclude(due_at=None).count()) == (2, 20)


@pytest.mark.django_db(transaction=True)
def test_three_workers_send_each_mail_once_and_share_the_limit(mailbox, reader, clock):
    def work(_):
        send_due_mail()
        connection.close()

    queue(reader, 40)
    with ThreadPoolExecutor(3) as workers:
        list(workers.map(work, range(3)))
    assert sorted(numbers_in(mailbox)) == list(range(25))


def test_the_test_mail_goes_at_once_to_the_admin(mailbox, reader, as_admin):
    assert "The mail server took your test mail" in press_test(as_admin)
    assert [message["To"] for message in mailbox.received] == ["admin@example.org"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("password", "refused TAARP’s login. 535 5.7.8"),
        ("certificate", "No secure connection could be made with the mail server. SSLCertVerificationError"),
        ("clear", "No secure connection could be made with the mail server. SMTPNotSupportedError"),
        ("address", "Your account has no email address."),
    ],
)
def test_the_test_mail_says_what_is_wrong(mailbox, reader, as_admin, settings, monkeypatch, fault, cause):
    settings.EMAIL_HOST_PASSWORD += "?" * (fault == "password")
    settings.EMAIL_USE_TLS = fault != "clear"
    if fault == "certificate":
        monkeypatch.delenv("SSL_CERT_FILE")
    if fault == "address":
        User.objects.update(email="")
    assert cause in press_test(as_admin)
    assert mailbox.received == []


def test_oauth_logs_in_with_one_token_until_it_expires(provider, mailbox, reader, clock):
    for wait, token in ((0, "token-1"), (30, "token-1"), (31, "token-2")):
        clock.shift(timedelta(minutes=wait))
        mailbox.token = token
        queue(reader, 1)
        send_due_mail()
    client = {"client_id": "taarp", "client_secret": "client secret", "scope": "https://outlook.office365.com/.default"}
    assert provider.asked == [{"grant_type": "client_credentials", **client}] * 2
    assert (len(mailbox.received), mailbox.logins) == (3, 0)


def test_a_token_that_the_mail_server_refuses_is_replaced(provider, mailbox, reader, as_admin):
    mailbox.token = "token-2"
    assert "refused TAARP’s login. 535" in press_test(as_admin)
    assert "took your test mail" in press_test(as_admin)


def test_an_expired_client_secret_is_named(provider, reader, as_admin, settings):
    settings.TAARP_EMAIL_CLIENT_SECRET = "old"
    assert "no access token. invalid_client AADSTS7000222" in press_test(as_admin)


def test_the_secret_goes_to_no_provider_with_an_unknown_certificate(provider, reader, as_admin, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    assert ("no access token. SSLError" in press_test(as_admin), provider.asked) == (True, [])


def settings_with(monkeypatch, **mail):
    variables = {f"TAARP_EMAIL_{name}": value for name, value in {"HOST": "127.0.0.1", **mail}.items()}
    monkeypatch.setattr(os, "environ", {**os.environ, **variables, "TAARP_PUBLIC_URL": "https://plan.example.org"})
    return runpy.run_module("taarp_site.settings.operation")


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    ("mail", "sender"),
    [
        ({"USER": SENDER}, SENDER),
        ({"USER": "relay"}, "taarp@plan.example.org"),
        ({"USER": SENDER, "FROM": "office@example.org"}, "office@example.org"),
    ],
)
def test_the_sender_is_the_mailbox_unless_another_is_set(monkeypatch, mail, sender):
    assert settings_with(monkeypatch, **mail)["DEFAULT_FROM_EMAIL"] == sender


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_a_client_turns_oauth_on_but_not_without_tls(monkeypatch):
    client = {"USER": SENDER, "TOKEN_URL": "https://127.0.0.1/token", "CLIENT_ID": "taarp", "CLIENT_SECRET": "secret"}
    assert settings_with(monkeypatch, **client)["EMAIL_BACKEND"] == "planning.mail.sending.OAuthBackend"
    with pytest.raises(ImproperlyConfigured, match="TAARP_EMAIL_SECURITY"):
        settings_with(monkeypatch, **client, SECURITY="none")
