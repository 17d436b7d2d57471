"""Settings that every site has, wind or PV, beyond how its files are read."""

from datetime import date

from pydantic import Field

from shared.settings.base import Block, unless


class SiteSettings(Block):
    """What a site's models may learn from, and whether its data is real."""

    train_until: date | None = Field(None, description="Last day that models may learn from.")
    train_days: int | None = Field(
        None,
        ge=1,
        le=36_500,
        description="Longest training window; unset, 365 days, or 730 with `train_until`.",
    )
    simulated: bool = Field(
        False, description="Marks the site's data as simulated wherever it is shown."
    )
    price_per_mwh: float | None = Field(
        None, gt=0, description="What a MWh is worth, so that losses are shown in money too."
    )
    currency: str = Field("", max_length=8, description="The price's currency, such as `EUR`.")
    archive: bool | None = Field(
        None,
        description="No more data is expected, so silence is no finding. Unset, a site is an "
        "archive until its data has once come within 60 days of today.",
    )

    def ignored(self) -> dict[str, str]:
        return super().ignored() | unless(self.price_per_mwh, "no price is set", "currency")
