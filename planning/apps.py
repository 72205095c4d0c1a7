from importlib import import_module

from django.apps import AppConfig


class PlanningConfig(AppConfig):
    name = "planning"

    def ready(self) -> None:
        import_module("planning.accounts.receivers")
