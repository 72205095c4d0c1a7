"""The queue. A message only points at a run's row, so one that is lost or doubled does no harm."""

import os

from celery import Celery
from django.conf import settings
from kombu.exceptions import KombuError
from redis import RedisError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "taarp_site.settings")

BROKER_AWAY = (KombuError, RedisError, OSError)

# With these and no retries, a Redis that hangs costs a page 2 s instead of 35.
_REDIS_OPTIONS = {"socket_timeout": 2, "socket_connect_timeout": 2, "socket_keepalive": True, "max_retries": 0}

app = Celery("taarp")
app.conf.update(
    broker_url=settings.TAARP_REDIS_URL or "memory://localhost/",
    broker_transport_options=_REDIS_OPTIONS if settings.TAARP_REDIS_URL else {"polling_interval": 0.05},
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    task_always_eager=getattr(settings, "CELERY_TASK_ALWAYS_EAGER", False),
    task_default_queue="taarp",
    task_ignore_result=True,
    task_publish_retry=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_prefetch_multiplier=0,
)
