"""Nav2's names, each offered only while no other node has it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import rclpy
from rclpy.action import ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from ..common import LATCHED, STEADY, Topics

Answer = Callable[[Any, Any], None]  # It reads a request, and fills in the response or the result.
_POLL_SECONDS = 1.0


def _always() -> bool:
    return True


@dataclass
class Offer:
    count: Callable[[], int]  # of all that have the name, this one too
    create: Callable[[], Any]
    destroy: Callable[[Any], Any]
    is_wanted: Callable[[], bool]
    entity: Any = None

    def update(self) -> None:
        is_free = self.is_wanted() and self.count() <= (self.entity is not None)
        if is_free and self.entity is None:
            self.entity = self.create()
        elif not is_free:
            self.withdraw()

    def withdraw(self) -> None:
        if self.entity is not None:
            entity, self.entity = self.entity, None
            self.destroy(entity)


class Offers:
    def __init__(self, node: Any) -> None:
        self.node = node
        self._offers: list[Offer] = []
        self._timer = node.create_timer(_POLL_SECONDS, self.update, clock=STEADY)

    def service(
        self, kind: Any, name: str, answer: Answer, when: Callable[[], bool] = _always
    ) -> None:
        def on_request(request: Any, response: Any) -> Any:
            answer(request, response)
            return response

        create = partial(self.node.create_service, kind, name, on_request)
        count = partial(self.node.count_services, name)
        self._add(Offer(count, create, self.node.destroy_service, when))

    def action(self, kind: Any, name: str, answer: Answer) -> None:
        """One that ends at once. It has failed if its result has an error."""

        def execute(handle: Any) -> Any:
            answer(handle.request, result := kind.Result())
            (handle.abort if result.error_code else handle.succeed)()
            return result

        create = partial(ActionServer, self.node, kind, name, execute)
        count = partial(self.node.count_services, f"{name}/_action/send_goal")
        self._add(Offer(count, create, ActionServer.destroy, _always))

    def topic(self, topics: Topics, kind: Any, name: str, when: Callable[[], bool]) -> Offer:
        create = partial(topics.publisher, kind, name, LATCHED)
        count = partial(self.node.count_publishers, name)
        return self._add(Offer(count, create, topics.withdraw, when))

    def update(self) -> None:
        for offer in self._offers:
            offer.update()

    def close(self) -> None:
        self.node.destroy_timer(self._timer)
        for offer in self._offers:
            offer.withdraw()

    def _add(self, offer: Offer) -> Offer:
        offer.update()
        self._offers.append(offer)
        return offer


class SideOffers(Offers):
    """On a node and a thread of their own, since each would slow every turn of the executor."""

    def __init__(self, host: Any) -> None:
        name = f"{host.get_name()}_nav2"
        node = rclpy.create_node(
            name,
            context=host.context,
            namespace=host.get_namespace(),
            cli_args=["--ros-args", "-r", f"__node:={name}"],
            parameter_overrides=[Parameter("use_sim_time", value=False)],
            start_parameter_services=False,
        )
        super().__init__(node)
        self._executor, self._is_open = SingleThreadedExecutor(context=host.context), True
        self._executor.add_node(node)
        self._thread = threading.Thread(target=self._spin, name="advt_nav2", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, client: Any = None) -> None:
        self._is_open = False
        self._executor.wake()
        if self._thread.is_alive():
            self._thread.join(2 * _POLL_SECONDS)
        super().close()
        if client:
            client.destroy()
        self._executor.shutdown(0.0)
        self.node.destroy_node()

    def _spin(self) -> None:
        while self._is_open:
            try:
                self._executor.spin_once(_POLL_SECONDS)
            except Exception as error:  # No request may end the thread.
                if not self.node.context.ok():
                    return
                self.node.get_logger().error(f"A request has raised {error!r}.")
