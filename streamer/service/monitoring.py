"""Prometheus metrics and the health endpoint."""

from collections.abc import Callable, Iterable

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from streamer.mqtt.messages import Status


class Monitoring(Collector):
    def __init__(self, readings: Callable[[], Iterable[Metric]], status: Callable[[], Status | None]) -> None:
        self._readings, self._status = readings, status
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.sweep_s = Histogram("tss_sweep_seconds", "Time for one sweep of the picture", registry=self._registry)
        self.plan_s = Histogram("tss_plan_seconds", "Time for one plan", registry=self._registry)
        self.plans = Counter("tss_plans", "Plans, by what became of them", ["outcome"], registry=self._registry)

    def collect(self) -> Iterable[Metric]:
        return self._readings()

    def application(self) -> web.Application:
        application = web.Application()
        application.add_routes([web.get("/metrics", self._metrics), web.get("/health", self._health)])
        return application

    async def _metrics(self, _: web.Request) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def _health(self, _: web.Request) -> web.Response:
        status = self._status()
        code = 200 if status and status.state == "online" else 503
        return web.json_response(text=status.model_dump_json() if status else "null", status=code)
