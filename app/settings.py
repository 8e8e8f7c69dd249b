"""The service's settings: flags over `SLICEPLAN_*` variables over defaults."""

import os
import re
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.redis_url import check_url, passwords
from app.tls import CERT_FILE, ClientCertificate, with_public_authorities
from solver.model.errors import InputError, InputFault, parse
from solver.model.options import Options

PREFIX = "SLICEPLAN_"
_DEFAULT_PORT = 8000
_HOST = re.compile(r"(?P<host>[\w.-]+|\[[0-9a-f:.]+\])(:(?P<port>[0-9]{1,5}))?")
_PATH_SEGMENT = re.compile(r"(?!(\.|%2[eE]){1,2}$)([A-Za-z0-9._~!$&'()*+;=:@-]|%[0-9A-Fa-f]{2})+")


def path_prefix(text: str) -> str:
    """Normalise a proxy's path prefix to the form `/edge/planner`, or to an empty string.

    A prefix that could lead to another host, or out of the path, raises `ValueError`.
    """
    segments = [segment for segment in text.strip().split("/") if segment]
    if "//" in text or not all(map(_PATH_SEGMENT.fullmatch, segments)):
        raise ValueError("should be a path such as /sliceplan, with no host, query or space")
    return "".join(f"/{segment}" for segment in segments)


@cache
def read_hosts(text: str) -> frozenset[tuple[str, int | None]]:
    """Parse a comma-separated list of `host` or `host:port`, in lower case. A port of None allows any port."""
    hosts = set()
    for entry in filter(None, map(str.strip, text.lower().split(","))):
        found = _HOST.fullmatch(f"[{entry}]" if entry.count(":") > 1 and entry[0] != "[" else entry)
        if not found or not 0 < int(found["port"] or 1) < 2**16:
            raise ValueError(
                "should be hosts, each with a port or without, and commas between, as in prometheus:9090,controller. "
                "It takes no scheme, path or wildcard"
            )
        hosts.add((found["host"].strip("[]"), int(found["port"]) if found["port"] else None))
    return frozenset(hosts)


class CertificateSettings(BaseSettings):
    """The settings that name a client certificate. Commands that call a server read these, and none of the others."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, allow_inf_nan=False)

    outbound_cert_file: Path | None = Field(
        default=None,
        description="The PEM client certificate for sources and webhooks. An unusable one stops the API from starting.",
    )
    outbound_key_file: Path | None = Field(default=None, description="The certificate's key, if in another file.")
    outbound_key_password: SecretStr | None = Field(default=None, description="The password of an encrypted key.")

    def client_certificate(self) -> ClientCertificate | None:
        """Return the certificate that is set, if any, without reading it. A key alone raises `InputError`."""
        key, password = self.outbound_key_file, self.outbound_key_password
        if self.outbound_cert_file:
            return ClientCertificate(self.outbound_cert_file, key, password.get_secret_value() if password else None)
        if key or password:
            raise InputError(f"{CERT_FILE}: is missing, though a key or its password is set. Name the certificate.")
        return None


class Settings(CertificateSettings):
    """The settings of the service. `make reference` lists them, with these descriptions, in the manual."""

    host: str = Field(default="127.0.0.1", description="The address to listen on. `::` means all, IPv4 and IPv6.")
    port: int = Field(default=_DEFAULT_PORT, ge=0, le=65535, description="The port to listen on. 0 takes a free one.")
    root_path: Annotated[str, AfterValidator(path_prefix)] = Field(
        default="", description="The prefix that a proxy strips, such as `/sliceplan`."
    )
    workers: int = Field(default=2, ge=0, le=256, description="How many workers `serve` runs.")
    data_dir: Path = Field(default=Path(".sliceplan"), description="The embedded store's folder.")
    redis_url: SecretStr | None = Field(
        default=None, description="The URL of your own Redis. Unlike the flag, it hides the password from `ps`."
    )
    wait_replicas: int = Field(
        default=0, ge=0, le=100, description="How many Redis replicas must have a post before it is accepted."
    )
    store_memory_mib: int = Field(default=2048, ge=1, description="The embedded store's memory limit.")

    token: SecretStr | None = Field(default=None, description="The bearer token that allows everything.")
    read_token: SecretStr | None = Field(default=None, description="The bearer token that allows only `GET`.")
    allow_unauthenticated: bool = Field(default=False, description="Whether to listen beyond loopback with no token.")
    allowed_hosts: str = Field(
        default="",
        description="With no token, the names that clients may use besides `localhost`, separated by commas.",
    )

    outbound_hosts: str = Field(
        default="", description="Comma-separated hosts that sources and webhooks may call, as `host` or `host:port`."
    )
    outbound_seconds: float = Field(
        default=15, gt=0, le=600, description="The time limit of one whole pull or webhook call."
    )
    webhook_backlog: int = Field(
        default=1000, ge=1, description="How many events may wait for one webhook before the oldest are lost."
    )

    slot_seconds: float = Field(
        default=0,
        ge=0,
        le=86_400,
        description="The slot's length, for planning its reports together. 0 plans each at once.",
    )
    keep_plans: int = Field(default=200, ge=2, description="How many plan versions each network keeps.")
    keep_jobs: int = Field(default=1000, ge=1, description="How many ended jobs each network keeps.")
    keep_results_mib: float = Field(
        default=4,
        ge=0,
        le=10**6,
        description="Each network's room for older jobs' own results. The last ten always stay.",
    )
    keep_jobs_seconds: int = Field(default=86_400, ge=1, le=10**9, description="How long an ended job is kept.")

    max_time_limit_s: float = Field(default=600, gt=0, description="The highest time limit that a job may have.")
    max_networks: int = Field(default=1000, ge=1, description="The most networks in the store.")
    max_queued_jobs: int = Field(default=1000, ge=1, description="The most jobs in the `plan` queue.")
    max_what_ifs: int = Field(default=16, ge=0, description="The most jobs in the `what-if` queue.")
    max_replays: int = Field(
        default=1, ge=0, description="The most replays under way. Keep it below the number of workers."
    )
    max_replay_seconds: float = Field(
        default=1800, gt=0, description="The time after which a replay ends with the slots planned so far."
    )
    max_waiting_requests: int = Field(default=256, ge=0, description="The most requests with `?wait=` on each API.")
    max_event_streams: int = Field(default=100, ge=0, description="The most event streams on each API.")
    max_node_series: int = Field(
        default=10_000, ge=0, description="The most metric series for nodes and pools. Those at 0 are dropped first."
    )
    upload_seconds: float = Field(default=60, gt=0, description="How long a request's body may take to arrive.")

    solve_memory_mib: int = Field(default=4096, ge=1, description="The resident memory at which a solve is killed.")
    overrun_seconds: float = Field(
        default=5, ge=0, description="How long a solve may pass its time limit before it is killed."
    )
    drain_seconds: float = Field(default=3, ge=0, description="How long a worker may finish its job after SIGTERM.")
    give_way_seconds: float = Field(
        default=10, ge=0, description="How long a running what-if may keep planning jobs waiting."
    )
    lease_seconds: float = Field(default=8, ge=1, le=3600, description="How long a silent worker counts as alive.")

    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="`debug` (adds successful reads), `info`, `warning` or `error`."
    )
    log_format: Literal["auto", "json", "text"] = Field(
        default="auto", description="`json`, `text`, or `auto`, which is text on a terminal."
    )

    @field_validator("host")
    @classmethod
    def _without_brackets(cls, host: str) -> str:
        """An IPv6 address may be written as in a URL."""
        return host[1:-1] if host.startswith("[") and host.endswith("]") and ":" in host else host

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_a_service_link(cls, port: object) -> object:
        """Kubernetes gives each pod SLICEPLAN_PORT=tcp://HOST:PORT if there is a service called sliceplan."""
        return _DEFAULT_PORT if isinstance(port, str) and port.startswith(("tcp://", "udp://", "sctp://")) else port

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, value: str) -> str:
        return value.lower()

    @field_validator("outbound_hosts")
    @classmethod
    def _lists_hosts(cls, text: str) -> str:
        read_hosts(text)
        return text

    @field_validator("token", "read_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not re.fullmatch(r"[!-~]+", token.get_secret_value()):
            raise ValueError("should be printable ASCII with no spaces. `openssl rand -hex 32` makes a good one")
        return token

    @field_validator("redis_url")
    @classmethod
    def _names_a_server(cls, url: SecretStr | None) -> SecretStr | None:
        if not url:
            return url
        check_url(url.get_secret_value())
        return SecretStr(with_public_authorities(url.get_secret_value()))

    @property
    def needs_token(self) -> bool:
        return bool(self.token or self.read_token)

    @cached_property
    def default_options(self) -> Options:
        """The default options of a solve, from variables such as SLICEPLAN_TIME_LIMIT_S."""
        given = {name: value for name in Options.model_fields if (value := os.environ.get(PREFIX + name.upper()))}
        try:
            return parse(Options, given)
        except InputError as error:
            problems = (InputFault((), f"{_source(each.field, {})}: {each.message}") for each in error.problems)
            raise InputError(problems) from None

    def options(self, *layers: Options, has_priorities: bool = False) -> Options:
        """Return a job's options: the defaults, overridden by the fields that each layer sets, in order.

        The time limit is cut to the service's cap. `has_priorities` says whether the snapshot has priorities, on which
        the defaults depend.
        """
        fields = self.default_options.with_priorities(has_priorities).model_dump()
        for layer in layers:
            fields |= layer.to_dict()
        fields["time_limit_s"] = min(fields["time_limit_s"], self.max_time_limit_s)
        return Options(**fields)

    def check_time_limit(self, options: Options) -> None:
        """Raise `InputError` if the options set a time limit explicitly, and it is above the service's cap."""
        if "time_limit_s" in options.model_fields_set and options.time_limit_s > self.max_time_limit_s:
            message = f"is above this service's cap of {self.max_time_limit_s:g} s. Lower it, or raise "
            raise InputError([InputFault(("time_limit_s",), f"{message}{PREFIX}MAX_TIME_LIMIT_S.")])

    def secrets(self) -> list[str]:
        """Return every spelling of the tokens and passwords, which must not reach a log."""
        found = [each.get_secret_value() for each in (self.token, self.read_token, self.outbound_key_password) if each]
        if self.redis_url:
            found += passwords(self.redis_url.get_secret_value())
        return [secret for secret in found if secret]


def load_settings(**flags: Any) -> Settings:
    """Read the settings from the environment, and override them with the flags that are not None.

    A bad value raises `InputError`, which never quotes a secret.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        settings = Settings(**given)
    except ValidationError as error:
        raise InputError(
            InputFault((), f"{_source(str(detail['loc'][0]), given)}: {detail['msg'].removeprefix('Value error, ')}.")
            for detail in error.errors()
        ) from None
    if settings.token and settings.token == settings.read_token:
        raise InputError(f"{PREFIX}READ_TOKEN: is the same as {PREFIX}TOKEN, so it could write. Choose another.")
    settings.options()  # A bad default is refused now, not by the first job.
    return settings


def _source(name: str, flags: dict[str, Any]) -> str:
    """Return the flag or the variable from which a setting came, for an error to name."""
    return "--" + name.replace("_", "-") if name in flags else PREFIX + name.upper()
