"""Prices from a DataFrame in, VaR contributions as a DataFrame out.

openapi-python-client generate --path openapi/cerne.json && pip install ./cerne-client
CERNE_KEY=... python examples/var_frame.py http://localhost:8080
"""

import math
import os
import sys

import pandas as pd
from cerne_client import AuthenticatedClient
from cerne_client.api.risk import calculate_var
from cerne_client.models import (
    MarketData,
    MarketDataSeries,
    Position,
    SeriesData,
    VarReport,
    VarRequest,
)


def contributions(
    client: AuthenticatedClient, prices: pd.DataFrame, amounts: pd.Series
) -> pd.DataFrame:
    """Historical VaR at 99% over all the prices, which serve this request alone."""
    dates = list(pd.DatetimeIndex(prices.index).date)
    series = MarketDataSeries()
    for symbol, closes in prices.items():
        series[str(symbol)] = SeriesData(dates=dates, values=closes.tolist())
    request = VarRequest(
        positions=[Position(symbol=str(s), notional=a) for s, a in amounts.items()],
        market=MarketData(series=series),
        window=len(prices) - 1,
    )
    report = calculate_var.sync(client=client, body=request)
    if not isinstance(report, VarReport):
        sys.exit(str(report))
    rows = [share.to_dict() for share in report.contributions]
    return pd.DataFrame(rows).set_index("name")


def main(url: str) -> None:
    client = AuthenticatedClient(url, token=os.environ.get("CERNE_KEY", "none"))
    # Synthetic prices.
    prices = pd.DataFrame(
        {
            "AAAA3": [30 + math.sin(day**2) for day in range(251)],
            "BBBB4": [60 + math.cos(day**3) for day in range(251)],
        },
        index=pd.bdate_range("2024-01-02", periods=251),
    )
    amounts = pd.Series({"AAAA3": 1_000_000.0, "BBBB4": -400_000.0})
    table = contributions(client, prices, amounts)
    print(table.round(2).to_string())

    in_pandas = -(prices.pct_change().dropna() @ amounts).quantile(0.01)
    if not math.isclose(table["var"].sum(), in_pandas):
        sys.exit(f"pandas gives {in_pandas}")


if __name__ == "__main__":
    main(sys.argv[1])
