"""The sizes of ship domains."""

from typing import NamedTuple

from planner.scenario import Domain
from tss_catalog.sailings import NM_M

SIMILAR_COURSES_DEG = 67.5
"""Within this, a meeting may be an overtaking (Rule 13(b)), and a ship must be inside both ellipses to intrude."""
_DAVIS_RADIUS_NM = 0.674
_DAVIS_CENTRE = (0.167 / _DAVIS_RADIUS_NM, 0.087 / _DAVIS_RADIUS_NM)


class Ellipse(NamedTuple):
    """Semi-axes, and the centre's offset from the ship, in nautical miles."""

    along_nm: float
    across_nm: float
    ahead_nm: float = 0.0
    starboard_nm: float = 0.0


class ShipDomain(NamedTuple):
    meeting: Ellipse
    overtaking: Ellipse

    @property
    def reach_nm(self) -> float:
        """No point of the domain is further from the ship."""
        return max(self.meeting[:2]) + abs(self.meeting.ahead_nm) + abs(self.meeting.starboard_nm)

    @property
    def narrowest_nm(self) -> float:
        return self.meeting.across_nm - abs(self.meeting.starboard_nm)


def domain_of(domain: Domain, length_m: float | None, *, restricted_water: bool, stopped: bool) -> ShipDomain:
    length_nm = max(length_m or domain.default_length_m, domain.min_length_m) / NM_M
    if domain.model == "circle":
        assert domain.radius_nm
        shape = Ellipse(domain.radius_nm, domain.radius_nm)
    elif stopped:  # she has no course, and may lie any way about her antenna
        shape = Ellipse(1.5 * length_nm, 1.5 * length_nm)
    elif domain.model == "davis" or (domain.model == "auto" and not restricted_water):
        radius_nm = domain.radius_nm or _DAVIS_RADIUS_NM
        shape = Ellipse(radius_nm, radius_nm, radius_nm * _DAVIS_CENTRE[0], radius_nm * _DAVIS_CENTRE[1])
    else:
        return ShipDomain(
            Ellipse(*(size * length_nm for size in (*domain.meeting_axes, *domain.meeting_centre))),
            Ellipse(*(size * length_nm for size in domain.overtaking_axes)),
        )
    return ShipDomain(shape, shape)
