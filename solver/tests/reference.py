"""A second, independent reading of the model, on plain dicts. It shares no code with the library."""

import cmath
import json
import math
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).parents[2]


def load_scenario(name, **changes):
    return json.loads((ROOT / "examples" / "scenarios" / f"{name}.json").read_text()) | changes


def setting(section, name, default):
    value = (section or {}).get(name)
    return default if value is None else value


class System:
    """A scenario's numbers, and the formulas of the model one scalar at a time."""

    def __init__(self, scenario):
        self.scenario, self.users, self.guides = scenario, scenario["users"], scenario["waveguides"]
        self.slides, self.tunes = (letter == "T" for letter in scenario["protocol"].upper()[1:])
        self.wavelength = self.get("channel", "speed_of_light_m_per_s", 299792458) / self.get(
            "channel", "carrier_hz", 28e9
        )
        rician = self.get("channel", "rician_k", 0.5)
        self.los = 1 if self.get("channel", "los_only", False) else rician / (rician + 1)
        self.noise = self.watts("channel", "noise_dbm", -80)
        self.budget = self.watts("power", "max_transmit_dbm", 35)
        self.bandwidth = self.get("channel", "bandwidth_hz", 180e6)
        self.spacing = self.get("grid", "min_spacing_m", self.wavelength / 2)
        self.efficiency = self.get("power", "amplifier_efficiency", 0.9)
        each = self.watts("power", "activation_dbm", 5)
        each += self.slides * self.watts("power", "motor_dbm", 20) + self.tunes * self.watts("power", "piezo_dbm", 8)
        self.fixed_power = self.watts("power", "static_dbm", 39) + each * sum(g["pa_count"] for g in self.guides)

    def get(self, section, name, default):
        return setting(self.scenario.get(section), name, default)

    def watts(self, section, name, default):
        return 1e-3 * 10 ** (self.get(section, name, default) / 10)

    @staticmethod
    def ends(guide):
        return setting(guide, "x_min_m", 0), guide["x_max_m"]

    def feed(self, guide):
        return setting(guide, "feed_x_m", self.ends(guide)[0])

    def bases(self, guide):
        low, high = self.ends(guide)
        if guide.get("base_x_m"):
            return guide["base_x_m"]
        if self.slides:
            step = self.get("grid", "coarse_step_m", 1)
            return [low + index * step for index in range(int((high - low) / step + 1e-9) + 1)]
        count = guide["pa_count"] * self.get("grid", "bases_per_pa", 2)
        return [low + index * (high - low) / count for index in range(count)]

    def offsets(self, guide):
        span = self.get("grid", "fine_range_m", 0.2)
        if self.tunes or span == 0:
            step = self.get("grid", "fine_step_m", 1e-4)
            return [index * step - span / 2 for index in range(int(span / step + 1e-9) + 1)]
        count = guide["pa_count"] * self.get("grid", "sites_per_pa", 2)
        return [index * span / count - span / 2 for index in range(count)]

    def gain(self, guide, x, user):
        air = math.dist((x, guide["y_m"], guide.get("z_m", 0)), (user["x_m"], user["y_m"], user.get("z_m", 0)))
        guided = abs(x - self.feed(guide))
        decibels = self.get("channel", "reference_gain_db", 20 * math.log10(self.wavelength / (4 * math.pi)))
        decibels -= 10 * self.get("channel", "path_loss_exponent", 2.2) * math.log10(air)
        decibels -= self.get("channel", "waveguide_loss_db_per_m", 0.1377) * guided
        turns = (air + self.get("channel", "effective_index", 1.4) * guided) / self.wavelength
        return cmath.rect(10 ** (decibels / 20), -2 * math.pi * turns)

    def rates(self, deployment):
        rows = list(zip(deployment["precoder"]["re"], deployment["precoder"]["im"], strict=True))
        precoder = [[complex(*pair) for pair in zip(*row, strict=True)] for row in rows]
        rates = []
        for index, user in enumerate(self.users):
            heard, unwanted = [0] * len(self.users), self.noise
            for guide, placed, weights in zip(self.guides, deployment["waveguides"], precoder, strict=True):
                paths = [
                    pa["radiation_coefficient"] ** 0.5 * self.gain(guide, pa["x_m"], user) for pa in placed["antennas"]
                ]
                mean = self.los**0.5 * sum(paths)
                heard = [so_far + mean * weight for so_far, weight in zip(heard, weights, strict=True)]
                unwanted += (1 - self.los) * sum(abs(path) ** 2 for path in paths) * sum(abs(w) ** 2 for w in weights)
            unwanted += sum(abs(stream) ** 2 for other, stream in enumerate(heard) if other != index)
            rates.append(self.bandwidth * math.log1p(abs(heard[index]) ** 2 / unwanted) / math.log(2))
        return rates

    def radiation(self, count):
        """The coefficients that the scheme fixes, or None."""
        scheme, ratio = self.get("radiation", "scheme", "optimized"), self.get("radiation", "coupling_ratio", 0)
        return {"equal": [1 / count] * count, "proportional": [ratio * (1 - ratio) ** n for n in range(count)]}.get(
            scheme
        )

    def travel_time(self, index, antennas):
        guide, start = self.guides[index], self.get("solver", "start", None)
        origins = [(self.ends(guide)[0], 0)] * len(antennas)
        if start:
            origins = []
            for pa in start["waveguides"][index]["antennas"]:
                base = setting(pa, "base_x_m", min(self.bases(guide), key=lambda base, x=pa["x_m"]: abs(base - x)))
                origins.append((base, pa["x_m"] - base))
        return max(
            self.slides * abs(pa["base_x_m"] - base) / self.get("actuators", "motor_speed_m_per_s", 10)
            + self.tunes * abs(pa["offset_m"] - offset) / self.get("actuators", "piezo_speed_m_per_s", 0.01)
            for pa, (base, offset) in zip(antennas, origins, strict=True)
        )


def waveguide_faults(system, index, antennas):
    guide = system.guides[index]
    low, high = system.ends(guide)
    if len(antennas) != guide["pa_count"]:
        yield "PA count"
        return
    from_feed = [abs(pa["x_m"] - system.feed(guide)) for pa in antennas]
    if any(far - near < system.spacing - 1e-9 or far < near for near, far in pairwise(from_feed)):
        yield "order or spacing"
    shares, fixed = [pa["radiation_coefficient"] for pa in antennas], system.radiation(len(antennas))
    if min(shares) < 0 or (math.dist(shares, fixed) if fixed else abs(sum(shares) - 1)) > 1e-9:
        yield "radiation scheme"
    remaining = 1
    for pa in antennas:
        if abs(pa["coupling_ratio"] * remaining - pa["radiation_coefficient"]) > 1e-9:
            yield "coupling ratio"
        remaining *= 1 - pa["coupling_ratio"]
        if not low - 1e-9 <= pa["x_m"] <= high + 1e-9 or abs(pa["base_x_m"] + pa["offset_m"] - pa["x_m"]) > 1e-9:
            yield "position"
    if "positions" in system.get("solver", "optimize", ["positions"]):
        for field, grid in (("base_x_m", system.bases(guide)), ("offset_m", system.offsets(guide))):
            if any(min(abs(pa[field] - point) for point in grid) > 1e-9 for pa in antennas):
                yield f"{field} off the grid"
        if len({round(pa["base_x_m"], 9) for pa in antennas}) < len(antennas):
            yield "shared base"
    if system.travel_time(index, antennas) > system.get("solver", "max_reconfiguration_time_s", math.inf) + 1e-6:
        yield "reconfiguration time"


def faults(scenario, result):
    """Every rule that a result breaks, and every figure that it misstates."""
    system, deployment, claimed = System(scenario), result["deployment"], result["performance"]
    found = [
        f"waveguide {index}: {fault}"
        for index, placed in enumerate(deployment["waveguides"])
        for fault in waveguide_faults(system, index, placed["antennas"])
    ]
    rates = system.rates(deployment)
    transmit = sum(value**2 for part in deployment["precoder"].values() for row in part for value in row)
    total = transmit / system.efficiency + system.fixed_power
    if transmit > system.budget * (1 + 1e-9):
        found.append("over the power budget")
    for index, (user, rate, stated) in enumerate(zip(system.users, rates, claimed["users"], strict=True)):
        if rate < user.get("min_rate_bps", 0) * (1 - 1e-6):
            found.append(f"user {index} is below its minimum rate")
        if not math.isclose(stated["rate_bps"], rate, rel_tol=1e-6, abs_tol=1):
            found.append(f"the rate of user {index} is misstated")
    figures = {
        "sum_rate_bps": sum(rates),
        "transmit_power_w": transmit,
        "total_power_w": total,
        "energy_efficiency_bit_per_j": sum(rates) / total,
    }
    return found + [
        f"{name} is misstated" for name, true in figures.items() if not math.isclose(claimed[name], true, rel_tol=1e-6)
    ]
