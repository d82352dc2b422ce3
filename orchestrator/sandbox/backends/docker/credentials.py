"""Registry credentials, less those whose helper does not work. Public images need none."""

from typing import Any

import docker
import structlog
from docker.auth import AuthConfig, load_config
from docker.credentials.errors import StoreError
from docker.errors import DockerException

_HELPER_ERRORS = (StoreError, DockerException, OSError, ValueError, LookupError)
log = structlog.get_logger()


def tolerate_broken_helpers(api: docker.APIClient) -> None:
    """The SDK asks every helper before a build, and gives up if one is missing or locked."""
    vars(api)["_auth_configs"] = _Credentials(load_config())


class _Credentials(AuthConfig):
    def get_all_credentials(self) -> dict[str, Any]:
        sources = [{"credsStore": self.creds_store}]
        sources += [{"credHelpers": dict([helper])} for helper in self.cred_helpers.items()]
        found: dict[str, Any] = dict(self.auths)
        for source in sources:
            try:
                found |= AuthConfig(source).get_all_credentials()
            except _HELPER_ERRORS as error:
                _go_on_without(error)
        return found

    def resolve_authconfig(self, registry: str | None = None) -> Any:
        try:
            return super().resolve_authconfig(registry)
        except _HELPER_ERRORS as error:
            _go_on_without(error)
        return AuthConfig({"auths": self.auths}).resolve_authconfig(registry)


def _go_on_without(error: Exception) -> None:
    log.warning("going on without the credentials of a Docker helper that fails", cause=str(error))
