"""What the words in a header propose that its column is. The values have the last word."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from shared.reading.headers import split_unit, without_placeholder
from shared.reading.units import UNITS, stated_unit

_STATISTIC = (
    r"min|minimum|max|maximum|peak|std|stdev|stddev|sd|dev|deviation|sigma|count|counts|qc|quality"
    r"|flag|status|最大.*|最小.*|.*最大值|.*最小值|.*标准差"
)
_TEMPERATURE = r"\w*temp\w*|tem|tmp|t|degc|c|.*温.*|sicaklik\w*"
_WIND_SPEED = (
    r"wind (\w+ )?(speed|spd|velocity)|windspeed|windspd|ws|wspd|wind (avg|mean|ms|m s|kmh)|^wind$"
    r"|v wind|vwind|windgeschw\w*|vitesse (du )?vent|velocidade? (del |do )?vi?ento|wd spd"
    r"|anemometer|ruzgar hizi|.*风速.*|.*風速.*|.*풍속.*"
)
_POWER = (
    r"\w*power\w*|pwr|pow|p|pac|patv|kw|mw|\w*leistung|puissance|potenc?[iz]a"
    r"|guc\w*|.*功率.*|.*出力.*"
)
_ENERGY = r"energ\w*|kwh|mwh|wh|yield|ertrag|e (total|day|today)|eac|.*电量.*|.*電力量.*"
_OUTPUT = r"production|output|generation|generated|produ[ck]\w+|erzeugung|.*발전량.*"
_NOT_DELIVERED = (
    r"\w*re?act(?<!\bact)iv\w*|react\w*|k?var\w*|k?va|apparent|blind\w*|schein\w*|\w*factor|cos"
    r"|theoret\w*|possible|psble|potential|available|expected|\w*curve|lost|loss|budget|forecast\w*"
    r"|pred\w*|pre ?power"
    r"|rated|nominal|setpoint|set|limit\w*|ref|reference|import\w*|consum\w*|verbrauch\w*"
    r"|density|load|batt\w*|capacity|price|voltage|current|freq\w*|.*无功.*|.*因数.*|.*理论.*|.*预测.*"
)
_DC = r"dc\w*|pdc\w*|ppv\d*|mpp\w*|string|input|pmp|.*直流.*"
_DIRECTION = r"dir|direction|\w*richtung|pos|position|angle|ang|heading|orientation"
_AIR = r"amb|ambient\w*|outdoor|outside|external|ext|air|weather|aussen\w*|exterieure?|env\w*|wmet"
_IRRADIANCE = (
    r"irr\w*|\w*irrad\w*|rad|radia\w*|insolation|\w*strahlung|pyr\w*|.*辐[射照].*|.*日射.*|.*일사.*"
)
_PLANE = r"tilt\w*|poa\w*|gti|gpoa|plane|inclin\w*|module|ref ?cell|.*斜.*|.*경사.*"
_NOT_GLOBAL = (
    r"diffus\w*|direct\w*|dni|dhi|beam|albedo|reflect\w*|rear|back|uv\w*|infrared|net|.*散射.*|.*直射.*"
    r"|.*法向.*"
)
_MODELLED = r"clear\w*|cs|cs[gd][hn]i|model\w*|extra\w*|etr|toa|theoret\w*|forecast\w*|nwp"
_NO_SENSOR = rf"{_NOT_GLOBAL}|{_MODELLED}|\w*temp\w*|intemperature|inwindspeed|wind|mv|volt\w*"
_BEARING = r"bear\w*|brg|\w*lager\w*|.*轴承.*"
_GENERATOR = r"w?gen|generator\w*|.*发电机.*"


@dataclass(frozen=True)
class Clue:
    """Words, as patterns, that a header must all have and must not have."""

    needs: Sequence[str]
    bars: str = _STATISTIC

    def fits(self, header: str) -> bool:
        """Tell whether a header names what this clue describes."""
        text = words(header)
        return all(_has(need, text) for need in self.needs) and not _has(self.bars, text)


@lru_cache(maxsize=50_000)
def words(header: str) -> str:
    """Spell a header as plain words: ``wind speed avg`` for ``WindSpeed_Avg (m/s)``.

    A unit in brackets leaves a word such as ``inpower``, and any other remark stays.
    """
    name, remark = split_unit(without_placeholder(header))
    hints = [
        "inenergy"
        if quantity == "power" and UNITS[quantity][unit].is_per_interval
        else f"in{quantity}"
        for quantity in UNITS
        if (unit := stated_unit(without_placeholder(header), "", quantity)) not in (None, "%", "pu")
    ]
    plain = re.sub(
        "[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name if hints else f"{name} {remark}")
    )
    plain = unicodedata.normalize("NFC", plain).replace("ı", "i")
    plain = re.sub("(POA|GHI|DHI|DNI)", r" \1 ", plain)
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=\d)", " ", plain
    )
    text = re.sub(r"[\W_]+", " ", spaced).strip().casefold()
    return " ".join([text, *(hint.replace("_", "") for hint in hints)]).strip()


def _has(pattern: str, text: str) -> bool:
    return re.search(rf"(?<!\w)(?:{pattern})(?!\w)", text) is not None


def _clue(*needs: str, bars: str = "") -> Clue:
    return Clue(needs, "|".join(filter(None, [_STATISTIC, bars])))


_NO_POWER = f"{_NOT_DELIVERED}|\\w*temp\\w*|id|{_IRRADIANCE}|inirradiance|inwindspeed"
POWER = _clue(f"{_POWER}|inpower|wtur w", bars=f"{_NO_POWER}|inenergy|kwh|mwh|wh")
ENERGY = _clue(f"{_ENERGY}|inenergy", bars=_NO_POWER)
OUTPUT = _clue(_OUTPUT, bars=_NO_POWER)
PHASE = Clue([r"l ?[123]$|l ?[123] in\w+|phase\w*|phs?"], "total")
DIRECT_CURRENT = Clue([_DC], "ac")
TEMPERATURE = _clue(_TEMPERATURE.replace("|t|degc|c|", "|degc|"))
AIR = Clue([f"{_AIR}|tamb|tair|.*环境.*|.*[舱室]外.*|.*气温.*|fahrenheit|degf|f"])
HORIZONTAL = Clue([r"ghi|global\w*|horizontal|.*水平.*|.*수평.*"])
IRRADIANCE = _clue(rf"{_IRRADIANCE}|ghi|poa|inirradiance", bars=_NO_SENSOR)
MODELLED = Clue([_MODELLED], "measured")
ANGLE = _clue(
    r"angle|tilt|rotation|pitch\w*|\w*winkel|direction|dir", bars="sun|solar|zenith|phase"
)
_COMMON = {
    "power_kw": [
        *(Clue(clue.needs, f"{clue.bars}|{_DC}") for clue in (POWER, OUTPUT, ENERGY)),
        _clue(r"inv\w*", "ac", bars=f"{_NO_POWER}|volts?|amps?|[uvia]"),
        _clue(f"{_POWER}|pdc|inpower", bars=_NO_POWER),
    ],
    "wind_speed_ms": [
        _clue(_WIND_SPEED, bars=r"dir|direction|gust\w*|est|estimated|adjusted|forecast\w*|nwp"),
        _clue("inwindspeed", bars=r"gust\w*|tip"),
    ],
    "ambient_temp_c": [
        _clue(
            _TEMPERATURE,
            f"{_AIR}|.*环境.*|.*[舱室]外.*|.*气温.*",
            bars=f"converter|{_GENERATOR}|inlet|cool\\w*|inv\\w*",
        ),
        _clue(r"^(temp\w*|tamb|tair|ta|etmp|温度)( (avg|mean|c|k|f|degc|degf|intemperature))*$"),
    ],
}
WIND_CLUES = _COMMON | {
    "pitch_deg": [
        _clue(
            r"pitch\w*|blade ?(\w+ )?angle|blattwinkel|pab ?1|pt ang|.*桨距角.*|.*叶片.*角.*",
            bars=r"\w*temp\w*|tem|motor|current|set\w*|ref|speed|rate|voltage|pressure",
        )
    ],
    "rotor_speed_rpm": [
        _clue("rotor|rtr|w?rot", "speed|rpm|spd"),
        _clue("rotordrehzahl|rotorspeed|^rpm$|.*[叶风]轮转速.*"),
    ],
    "generator_speed_rpm": [
        _clue(_GENERATOR, "speed|rpm|spd|.*转速.*"),
        _clue("generatordrehzahl"),
    ],
    "nacelle_temp_c": [
        _clue(r"w?nac|nacelle|gondel\w*|.*机舱.*", _TEMPERATURE, bars=f"{_AIR}|cabinet|.*柜.*")
    ],
    "pressure_hpa": [
        _clue(r"press\w*|baro\w*|luftdruck|.*气压.*", bars=r"oil|hyd\w*|gear\w*|pump|brake|water")
    ],
    "nacelle_direction_deg": [
        _clue("w?nac|nacelle|w?yaw", _DIRECTION, bars="wind|error|rel|relative|cable|twist"),
        _clue("^yaw$|^azimuth?$|ndir|gondelposition|.*机舱[位方].*"),
    ],
    "wind_direction_deg": [
        _clue(
            r"wind (\w+ )?(dir|direction)|winddir\w*|windrichtung|wd|wdir|.*风向.*",
            bars="rel|relative|spd",
        )
    ],
    "wind_speed_std_ms": [Clue([_WIND_SPEED, "std|stdev|stddev|sd|deviation"], "dir|direction")],
    "power_min_kw": [Clue([_POWER, "min|minimum"], _NOT_DELIVERED)],
    "power_setpoint_kw": [_clue(_POWER, "setpoint|set point|limit", bars=r"react\w*")],
}
PV_CLUES = _COMMON | {
    "ghi_wm2": [
        _clue("ghi", bars=_NO_SENSOR),
        _clue(
            r"global\w*|horizontal|.*水平.*|.*总辐[射照].*|.*수평.*",
            bars=f"{_PLANE}|{_NO_SENSOR}",
        ),
        _clue(f"{_IRRADIANCE}|inirradiance", bars=f"{_PLANE}|{_NO_SENSOR}"),
    ],
    "poa_wm2": [
        _clue(r"poa\w*|gti|gpoa", bars=_NO_SENSOR),
        _clue(_PLANE, rf"{_IRRADIANCE}|global\w*|inirradiance", bars=_NO_SENSOR),
    ],
    "dhi_wm2": [_clue(r"dhi|diffus\w*|.*散射.*", bars=f"{_PLANE}|{_MODELLED}")],
    "tracker_angle_deg": [
        _clue(
            "angle|tilt|rotation|position",
            bars=rf"sun|solar|zenith|wind|target|set\w*|phase|inciden\w*|{_IRRADIANCE}",
        )
    ],
}
"""Each of our columns with its clues, the surest first."""

# The first that fits names the component, so the narrower ones go first. WGEN, WTRM, WTRF, WCNV
# and WROT are the logical nodes of IEC 61400-25-2.
_WARM = f"{_TEMPERATURE}|intemperature"
_GEARBOX = r"gear\w*|gbx|gbox|gb|getriebe\w*|multiplicadora|hss|ims|.*齿轮箱.*"
COMPONENT_CLUES = {
    "generator_bearing": _clue(_WARM, _GENERATOR, _BEARING, bars=_GEARBOX),
    "main_bearing": _clue(
        _WARM,
        r"main|w?rot|rotor\w*|shaft|shf|haupt\w*|.*主轴.*",
        _BEARING,
        bars=f"{_GEARBOX}|high|hs",
    ),
    "gearbox": _clue(_WARM, f"{_GEARBOX}|wtrm"),
    "transformer": _clue(_WARM, r"transform\w*|\w*trafo|w?trf|.*变压器.*", bars="cell|room"),
    "converter": _clue(_WARM, r"convert\w*|w?cnv|igbt|inverter|umrichter\w*|.*变[流频]器.*"),
    "generator": _clue(_WARM, rf"{_GENERATOR}|stator\w*|winding\w*"),
    "hydraulic_group": _clue(_WARM, r"hyd\w*|whdr|.*液压.*"),
}
TIME_WORDS = re.compile(r"time|date|stamp|zeit|datum|fecha|epoch|^ts$|时间|日期", re.IGNORECASE)
START = Clue([r"start\w*|begin\w*|from|von"], "end")
END = Clue([r"end\w*|until|bis"], "start")
UNIT_NOUNS = (
    "turbine|turb|wtg|wec|wea|wt|tracker|unit|asset|device|station|machine|anlage|array|inverter"
    "|inv|wr|block|row|tcu|system|meter|source"
)
UNIT_CLUE = _clue(
    rf"^(wind )?({UNIT_NOUNS})( ?(id|name|no|nr|num|number|code|key|sn))?$|.*[机器]编?号$"
)


def candidates(clues: Sequence[Clue], labels: Iterable[str] | Mapping[str, str]) -> list[str]:
    """Return the headers that fit some clues: by clue, then the plainest first.

    Given as a mapping, each header is judged by its label, which may add a unit to it.
    """
    named = labels if isinstance(labels, Mapping) else {header: header for header in labels}
    found = (
        header
        for clue in clues
        for header in sorted(
            (h for h in named if clue.fits(named[h])), key=lambda h: fuss(named[h])
        )
    )
    return list(dict.fromkeys(found))


def fuss(header: str) -> int:
    """Count a header's words that narrow its meaning."""
    plain = {"avg", "mean", "average", "active", "real", "grid", "grd", "ac", "prod", "output"}
    hints = {f"in{quantity}".replace("_", "") for quantity in (*UNITS, "energy")}
    return sum(word not in plain | hints and not word.isdigit() for word in words(header).split())


def is_telling(header: str) -> bool:
    """Tell whether a header says that its column is something other than delivered power."""
    others = f"{_STATISTIC}|{_NOT_DELIVERED}|{_IRRADIANCE}|{_NOT_GLOBAL}|{_MODELLED}|ghi|poa\\w*"
    return _has(
        rf"{others}|{_DC}|effic\w*|speed|rpm|torque|amps?|cur|\w*temp\w*|in(irradiance|windspeed)",
        words(header),
    )
