"""Spot numbers that were probably written in another unit."""

from pinchopt.models import Notice, Scenario


def unit_hint(field: str, value: object) -> str:
    """What a value that is out of its field's bounds probably meant, as a sentence to append."""
    if not isinstance(value, int | float) or abs(value) > 1e15:
        return ""
    if field == "carrier_hz":
        for unit, scale, ceiling in (("GHz", 1e9, 1e3), ("MHz", 1e6, 1e6), ("kHz", 1e3, 1e8)):
            if 0.1 <= value < ceiling:
                return f" The unit is hertz: for {value:g} {unit}, did you mean {value * scale / 1e9:g}e9?"
    if field in ("amplifier_efficiency", "coupling_ratio", "radiation_coefficient") and 1 < value <= 100:
        return f" It is a share: for {value:g} %, did you mean {value / 100:g}?"
    if field == "rician_k" and -100 < value < 0:
        return f" It is a linear ratio: for {value:g} dB, did you mean {10 ** (value / 10):.4g}?"
    if field in ("waveguide_loss_db_per_m", "path_loss_exponent") and value < 0:
        return f" A loss is positive: did you mean {-value:g}?"
    if field.endswith("_dbm") and value > 0:
        return " The unit is dBm: 30 dBm is 1 W."
    return ""


def unit_warnings(scenario: Scenario) -> list[Notice]:
    """Warn of values that are within their bounds, but far more likely in another unit."""
    bandwidth, noise, messages = scenario.channel.bandwidth_hz, scenario.channel.noise_dbm, []
    if 1 < bandwidth < 1e4:  # 1 Hz is how rates are asked for in bit/s/Hz.
        messages.append(f"bandwidth_hz is {bandwidth:g} Hz. For {bandwidth:g} MHz, write {bandwidth:g}e6.")
    if 0 < noise < 1e-3:
        messages.append(f"noise_dbm is {noise:g} dBm, which looks like watts. 1e-11 W is -80 dBm.")
    rates = [user.min_rate_bps for user in scenario.users if user.min_rate_bps]
    if rates and (least := min(rates)) < min(1e-5 * bandwidth, 1e3):
        messages.append(
            f"A min_rate_bps is {least:g} bit/s. For {least:g} Mbit/s, write {least:g}e6; "
            "for bit/s/Hz, multiply by bandwidth_hz."
        )
    return [Notice(code="suspect_unit", message=message) for message in messages]
