"""A result whose `label` and `features` can be read even if the classifier was never asked."""

from typing import Any

from scipy.optimize import OptimizeResult

_FORECAST = ("features", "label")


class Result(OptimizeResult):
    """SciPy's result, with those two fields worked out when they are first read.

    They are no keys then, so `"label" in result` still says whether the classifier chose anything.
    """

    def forecast_fields(self) -> dict[str, Any]:
        """The fields that can be read and are no keys."""
        forecast = vars(self).get("forecast")
        if callable(forecast):
            forecast = self.__dict__["forecast"] = forecast()
        return forecast or {}

    def __missing__(self, name: str) -> Any:
        if name not in _FORECAST:
            raise KeyError(name)
        return self.forecast_fields()[name]

    def __reduce__(self) -> tuple[Any, ...]:
        """With the fields and without the model, which is large."""
        return Result, (dict(self),), {"forecast": self.forecast_fields()}
