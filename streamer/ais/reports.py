"""What ships and stations report. A value that is not available is None, never a number."""

from dataclasses import dataclass


@dataclass(slots=True)
class PositionReport:
    time_s: float
    """Seconds since 1970, UTC; NaN until a log's clock is known."""
    mmsi: int
    lat: float
    lon: float
    sog_kn: float | None = None
    cog_deg: float | None = None
    heading_deg: float | None = None
    nav_status: int | None = None
    class_b: bool = False
    coarse: bool = False
    """Type 27, good to a tenth of a minute of arc. It never drives advice."""
    utc_second: int | None = None


@dataclass(slots=True)
class StaticReport:
    time_s: float
    mmsi: int
    name: str | None = None
    length_m: float | None = None
    draught_m: float | None = None
    destination: str | None = None
    """Empty where the crew left it blank; None where this report does not carry it."""
    ship_type: int | None = None


@dataclass(slots=True)
class BaseStationReport:
    time_s: float
    mmsi: int
    utc_s: float


@dataclass(slots=True)
class MarkReport:
    """A physical aid to navigation."""

    time_s: float
    mmsi: int
    lat: float
    lon: float
    name: str | None


Report = PositionReport | StaticReport | BaseStationReport | MarkReport


def position_report(
    time_s: float,
    mmsi: int,
    lat: float,
    lon: float,
    sog_kn: float | None,
    cog_deg: float | None,
    heading_deg: float | None,
    nav_status: int | None,
) -> PositionReport | None:
    """A report with AIS's "not available" codes made None; or None, if it gives no position."""
    if not (-90 <= lat <= 90 and -180 <= lon <= 180) or (lat == 0 and lon == 0):
        return None
    return PositionReport(
        time_s,
        mmsi,
        lat,
        lon,
        sog_kn if sog_kn is not None and 0 <= sog_kn < 102.25 else None,
        cog_deg if cog_deg is not None and 0 <= cog_deg < 360 else None,
        heading_deg if heading_deg is not None and 0 <= heading_deg < 360 else None,
        nav_status if nav_status != 15 else None,
    )


def clean_text(text: str | None) -> str | None:
    """Text from the air, without AIS's padding or any control character."""
    printable = "".join(char for char in (text or "").split("@")[0][:60] if char.isprintable() or char.isspace())
    return " ".join(printable.split()) or None
