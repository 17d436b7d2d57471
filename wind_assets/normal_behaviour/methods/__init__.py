"""The models of a healthy temperature, by name."""

from typing import TYPE_CHECKING

from shared.registry import Registry

if TYPE_CHECKING:
    from wind_assets.normal_behaviour.methods.base import TemperatureModel


MODELS: "Registry[type[TemperatureModel]]" = Registry(
    "temperature model",
    {
        "linear": f"{__name__}.linear:Linear",
        "boosted_linear": f"{__name__}.boosted_linear:BoostedLinear",
        "random_forest": f"{__name__}.trees:RandomForest",
        "xgboost": f"{__name__}.trees:XGBoost",
        "cnn_lstm_5": f"{__name__}.cnn_lstm:CnnLstm5",
        "cnn_lstm_10": f"{__name__}.cnn_lstm:CnnLstm10",
    },
)
