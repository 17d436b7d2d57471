"""The power curve methods, by the names that settings and tables use."""

from typing import TYPE_CHECKING

from shared.registry import Registry

if TYPE_CHECKING:
    from wind_assets.power_curves.methods.base import PowerCurve


POWER_CURVES: Registry[type["PowerCurve"]] = Registry(
    "power curve method",
    {
        "bins": f"{__name__}.bins:BinnedCurve",
        "tsk_ols": f"{__name__}.tsk:TskCurve",
        "tsk_huber": f"{__name__}.tsk:HuberTskCurve",
        "tsk_bisquare": f"{__name__}.tsk:BisquareTskCurve",
        "polynomial": f"{__name__}.linear:PolynomialCurve",
        "polynomial_bisquare": f"{__name__}.linear:BisquarePolynomialCurve",
        "logistic": f"{__name__}.sigmoid:LogisticCurve",
        "mlp": f"{__name__}.sigmoid:MlpCurve",
        "anfis": f"{__name__}.anfis:AnfisCurve",
        "xgboost": f"{__name__}.boosted:BoostedCurve",
    },
)
