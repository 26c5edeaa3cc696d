"""Draw a deployment: a floor plan over its signal strength, and each user's rate."""

import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from pinchopt import coverage
from pinchopt.models import Area, Deployment, Performance, Scenario
from pinchopt.models.forms import printable
from pinchopt_service.quantities import quantity, scale_of, unserved, user_names

INK, ANTENNA, SERVED, UNSERVED = "#1f2937", "#f59e0b", "#1d4e89", "#c81e3a"
SIGNAL = ("#f8fafc", "#d9ebf2", "#a3d0de", "#62abc6", "#2f7fa8")
MAP_POINTS = 120_000
MAP_GAINS = 4_000_000
"""Points x PAs of the map, which bounds the time that it takes."""
NAMED_USERS = 16
"""With more users than this, names would hide the plan."""
FLATTEST, TALLEST = 0.2, 1.0
"""Height over width of the plan. A site outside this range is stretched or padded to it."""


def save_plot(path: Path, scenario: Scenario, deployment: Deployment, performance: Performance) -> None:
    """Draw to a file, in the format that its name ends in."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # A name in another script is no fault.
        draw_deployment(scenario, deployment, performance).savefig(path, dpi=150)


def draw_deployment(scenario: Scenario, deployment: Deployment, performance: Performance) -> Figure:
    """The figure, which belongs to no window and touches none of Matplotlib's global state."""
    area = _site(scenario, deployment)
    shape = (area.y_max_m - area.y_min_m) / (area.x_max_m - area.x_min_m)
    figure, plan, rates = _lay_out(max(shape, FLATTEST), _slants(scenario))
    _draw_coverage(plan, scenario, deployment, area)
    _draw_hardware(plan, scenario, deployment)
    _draw_users(plan, scenario, performance)
    plan.set(xlim=(area.x_min_m, area.x_max_m), ylim=(area.y_min_m, area.y_max_m), xlabel="x (m)")
    plan.set(aspect="auto", ylabel="y (m)" if shape >= FLATTEST else "y (m, stretched)")
    _draw_rates(rates, scenario, performance)
    headline = (
        f"{scenario.protocol}:  {quantity(performance.energy_efficiency_bit_per_j, 'bit/J')},  "
        f"{quantity(performance.sum_rate_bps, 'bit/s')} in all,  {quantity(performance.transmit_power_w, 'W')} sent"
    )
    name = f"{printable(scenario.name, 40)},  " if scenario.name else ""
    plan.set_title(name + headline, loc="left", pad=14, size=12, weight="bold", color=INK, parse_math=False)
    figure.legend(loc="lower center", ncols=6, frameon=False)
    return figure


def _lay_out(shape: float, slanted_names: bool) -> tuple[Figure, Axes, Axes]:
    """The figure, the plan of a given height over width, and the rates: below a wide plan, beside any other."""
    left, bottom = 0.9, 2.0 if slanted_names else 1.0  # in inches, like all sizes here
    if shape < 0.5:
        plan_box, rates_box = (left, bottom + 2.6, 9.0, 9.0 * shape), (left, bottom, 9.0, 1.8)
    else:
        plan_box, rates_box = (left, bottom, 6.4, 6.4 * shape), (left + 8.4, bottom, 3.3, 6.4 * shape)
    size = (max(plan_box[0] + plan_box[2] + 1.3, rates_box[0] + rates_box[2] + 0.3), plan_box[1] + plan_box[3] + 0.6)
    figure = Figure(figsize=size)
    plan, rates = (figure.add_axes(tuple(np.divide(box, size * 2))) for box in (plan_box, rates_box))
    return figure, plan, rates


def _slants(scenario: Scenario) -> bool:
    """Whether the users' names are too long to stand side by side under their rates."""
    names = user_names(scenario)
    return len(names) <= NAMED_USERS and max(map(len, names)) * len(names) > 40


def _site(scenario: Scenario, deployment: Deployment) -> Area:
    """The rectangle round everything that is drawn, at the users' median height."""
    x = [user.x_m for user in scenario.users] + [pa.x_m for guide in deployment.waveguides for pa in guide.antennas]
    x += [end for guide in scenario.waveguides for end in (guide.x_min_m, guide.x_max_m, guide.feed)]
    y = [user.y_m for user in scenario.users] + [guide.y_m for guide in scenario.waveguides]
    width, depth = max(x) - min(x), max(y) - min(y)
    y_margin = max(0.12 * depth, min(0.05 * width, 3.0), 0.05)
    x_margin = max(0.04 * width, ((depth + 2 * y_margin) / TALLEST - width) / 2)
    edges = np.clip([min(x) - x_margin, max(x) + x_margin, min(y) - y_margin, max(y) + y_margin], -1e5, 1e5)
    height = float(np.median([user.z_m for user in scenario.users]))
    return Area(x_min_m=edges[0], x_max_m=edges[1], y_min_m=edges[2], y_max_m=edges[3], z_m=height)


def _draw_coverage(plan: Axes, scenario: Scenario, deployment: Deployment, area: Area) -> None:
    points = min(MAP_POINTS, MAP_GAINS // sum(len(guide.antennas) for guide in deployment.waveguides) + 100)
    width, depth = area.x_max_m - area.x_min_m, area.y_max_m - area.y_min_m
    # With all power in the line of sight, coverage is the received power over the noise. On a Rician channel the
    # SINR is instead capped by the user's own scattering, and says little of where the power goes.
    direct = scenario.model_copy(update={"channel": scenario.channel.model_copy(update={"los_only": True})})
    grid = coverage(direct, deployment, area, max(math.sqrt(width * depth / points), width / points))
    # Fringes are a wavelength apart, far finer than the map, so only their local mean can be shown truthfully.
    mean_snr = gaussian_filter(np.array(grid.sinr), sigma=4.0, mode="nearest")
    snr_db = 10 * np.log10(np.maximum(mean_snr, 1e-30))
    strongest = np.percentile(snr_db, 99.7)
    image = plan.imshow(
        snr_db,
        extent=(area.x_min_m, area.x_max_m, area.y_min_m, area.y_max_m),
        origin="lower",
        cmap=LinearSegmentedColormap.from_list("signal", SIGNAL),
        vmin=np.clip(snr_db.min(), strongest - 50, strongest - 12),
        vmax=strongest,
        interpolation="bilinear",
    )
    key = plan.figure.colorbar(image, cax=plan.inset_axes((1.015, 0, 0.018, 1)))
    key.set_label("Mean SNR at\nfull power (dB)")


def _draw_hardware(plan: Axes, scenario: Scenario, deployment: Deployment) -> None:
    for index, (guide, deployed) in enumerate(zip(scenario.waveguides, deployment.waveguides, strict=True)):
        once = "_" * (index > 0)  # The legend leaves out a label that begins with an underscore.
        ends = [min(guide.x_min_m, guide.feed), max(guide.x_max_m, guide.feed)]
        plan.plot(ends, [guide.y_m] * 2, color=INK, linewidth=1.4, label=f"{once}Waveguide")
        plan.plot(guide.feed, guide.y_m, "s", color=INK, markersize=6, label=f"{once}Feed")
        antennas = sorted(deployed.antennas, key=lambda pa: -pa.radiation_coefficient)
        areas = [8 + 260 * pa.radiation_coefficient for pa in antennas]
        x, y = [pa.x_m for pa in antennas], [guide.y_m] * len(antennas)
        label = f"{once}PA, sized by radiation"
        plan.scatter(x, y, areas, ANTENNA, edgecolors=INK, linewidths=0.7, zorder=3, label=label)


def _draw_users(plan: Axes, scenario: Scenario, performance: Performance) -> None:
    x, y = np.array([(user.x_m, user.y_m) for user in scenario.users]).T
    left_out, named = np.array(unserved(scenario, performance)), len(x) <= NAMED_USERS
    for chosen, marker, color, label in ((~left_out, "^", SERVED, "User"), (left_out, "X", UNSERVED, "Unserved user")):
        if chosen.any():
            size = 85 if named else 40
            plan.scatter(x[chosen], y[chosen], size, color, marker=marker, edgecolors="white", zorder=4, label=label)
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for index, name in enumerate(user_names(scenario) if named else ()):
        # A name goes on the side away from the nearest waveguide, where that user's PAs tend to be.
        nearest = min((guide.y_m for guide in scenario.waveguides), key=lambda guide_y: abs(guide_y - y[index]))
        plan.annotate(
            name,
            (x[index], y[index]),
            (0, 13 if y[index] >= nearest else -14),
            textcoords="offset points",
            ha="center",
            va="center",
            size=9,
            color=UNSERVED if left_out[index] else INK,
            path_effects=halo,
            parse_math=False,
            zorder=5,
        )


def _draw_rates(axes: Axes, scenario: Scenario, performance: Performance) -> None:
    rates = np.array([user.rate_bps for user in performance.users])
    minimums = np.array([user.min_rate_bps for user in scenario.users])
    scale, prefix = scale_of(max(rates.max(), minimums.max(), 1.0))
    places, left_out = np.arange(len(rates)), np.array(unserved(scenario, performance))
    bars = axes.bar(places, rates / scale, 0.6, color=SERVED)
    if (asked := minimums > 0).any():
        left, right = places[asked] - 0.38, places[asked] + 0.38
        axes.hlines(minimums[asked] / scale, left, right, ANTENNA, linewidth=2.5, label="Minimum rate")
    axes.plot(
        places[left_out], np.zeros(left_out.sum()), "X", color=UNSERVED, mec="white", ms=9, clip_on=False, zorder=3
    )
    if len(rates) <= NAMED_USERS:
        names, slanted = user_names(scenario), _slants(scenario)
        axes.set_xticks(places, names, rotation=40 * slanted, ha="right" if slanted else "center", parse_math=False)
        labels = ["" if out else f"{rate / scale:.3g}" for rate, out in zip(rates, left_out, strict=True)]
        axes.bar_label(bars, labels, padding=3, size=9, color=INK, rotation=90 * (len(rates) > 8))
    else:
        axes.set_xlabel("User")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(y=0.12)
    axes.set(ylabel=f"Rate ({prefix}bit/s)", xlim=(-0.7, len(rates) - 0.3), ylim=(0, None), axisbelow=True)
    axes.grid(axis="y", color="#e5e7eb")
    axes.spines[["top", "right"]].set_visible(False)
