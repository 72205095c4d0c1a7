"""Wiring: settings, URLs, the queue and the `taarp` command. Internal, like every module of TAARP."""
