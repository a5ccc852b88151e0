"""The whole config."""

from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from monitor.config.detection import Detection
from monitor.config.incidents import IncidentSettings
from monitor.config.kafka import KafkaSettings
from monitor.config.limits import LimitSettings
from monitor.config.messages import MessageSettings
from monitor.config.prometheus import PrometheusSettings
from monitor.config.state import StateSettings
from monitor.config.web import WebSettings
from monitor.config.webhook import WebhookSettings


class Settings(Detection, BaseSettings):
    """Every section. ``load_settings`` builds one from flags, the environment and a file."""

    model_config = SettingsConfigDict(
        env_prefix="BREAKLINE_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    incidents: IncidentSettings = IncidentSettings()
    messages: MessageSettings = MessageSettings()
    kafka: KafkaSettings = KafkaSettings()
    prometheus: PrometheusSettings = PrometheusSettings()
    state: StateSettings = StateSettings()
    limits: LimitSettings = LimitSettings()
    web: WebSettings = WebSettings()
    webhooks: tuple[WebhookSettings, ...] = ()

    def regressors_in_use(self) -> tuple[str, ...]:
        """The names that the general model or any rule's model asks for."""
        models = [self.model, *(rule.model for rule in self.rules if rule.model)]
        return tuple(dict.fromkeys(name for model in models for name in model.regressors))

    def labels_in_use(self) -> frozenset[str]:
        """The labels that rules, incidents or metrics ask for."""
        in_rules = (name for rule in self.rules for name in rule.labels)
        return frozenset((*in_rules, *self.incidents.group_by, *self.web.metric_labels))

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        # load_settings merges the layers itself, so that an error can name the one at fault.
        return (init_settings,)
