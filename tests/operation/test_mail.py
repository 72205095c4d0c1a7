"""The outbox between real processes."""

from aiosmtpd.controller import Controller

from tests.operation.programs import free_port, wait_for

_ASK_FOR_A_RESET = """
from planning.accounts.password_links import request_reset
User.objects.create_user("pat", email="pat@example.org")
request_reset("pat@example.org")
"""


class Recipients(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.extend(envelope.rcpt_tos)
        return "250 OK"


def test_the_server_sends_the_mail_that_an_ended_process_left(site):
    mail_server = Controller(Recipients(), "127.0.0.1", free_port(), ready_timeout=30)
    site.migrated().environment |= {
        "TAARP_PUBLIC_URL": site.url,
        "TAARP_EMAIL_HOST": "127.0.0.1",
        "TAARP_EMAIL_PORT": str(mail_server.port),
        "TAARP_EMAIL_SECURITY": "none",
    }
    site.succeeds("shell", "-c", _ASK_FOR_A_RESET)
    mail_server.start()
    try:
        site.serve()
        wait_for(lambda: site.rows("SELECT 1 FROM planning_mail WHERE sent_at IS NOT NULL"))
    finally:
        mail_server.stop()
    assert mail_server.handler == ["pat@example.org"]
