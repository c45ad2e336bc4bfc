"""The topics of one site."""


class Topics:
    def __init__(self, site: str) -> None:
        self.root = root = f"dispatch/v1/{site}/"
        self.new_job = root + "jobs/new"
        self.update = root + "jobs/update"
        self.cancel = root + "jobs/cancel"
        self.resolve = root + "jobs/resolve"
        self.site_command = root + "site/command"
        self.errors = root + "errors"
        self.status = root + "status"
        self.claim = root + "claim"
        self.query = root + "query"

    def state(self, vehicle: str) -> str:
        return f"{self.root}vehicles/{vehicle}/state"

    def assignment(self, vehicle: str) -> str:
        return f"{self.root}vehicles/{vehicle}/assignment"

    def vehicle_command(self, vehicle: str) -> str:
        return f"{self.root}vehicles/{vehicle}/command"

    def crane_state(self, crane: str) -> str:
        return f"{self.root}cranes/{crane}/state"

    def job_status(self, job: str) -> str:
        return f"{self.root}jobs/{job}/status"

    def reply(self, query: str) -> str:
        return f"{self.root}replies/{query}"

    @property
    def optional_subscriptions(self) -> set[str]:
        """A site can do without these, and an ACL that was written for release 0.1 does not grant them."""
        return {self.update, self.vehicle_command("+"), self.site_command, self.root + "devices/+/state"}

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        """States come at QoS 0, so that during an outage they cannot crowd jobs out of the broker's queue."""
        requests = [self.new_job, self.update, self.cancel, self.resolve]
        requests += [self.vehicle_command("+"), self.site_command]
        fleeting = [self.state("+"), self.crane_state("+"), self.query, self.claim, self.status]
        return [(topic, 1) for topic in requests] + [(topic, 0) for topic in fleeting]
