"""Fit and ship ti64_conductivity, from two published tables."""

import argparse

import numpy as np

import feml_zoo
from feml_zoo.data.published import published_file
from feml_zoo.training.laws import TEMPERATURE
from feml_zoo.zoo.figures import draw_law, panels, png
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/titanium/ti64_conductivity.py"
FILES = {"Ziegler et al. (1963)": "ZieglerEtAl_1963.csv", "Deem et al. (1958)": "DeemEtAl_1958.csv"}
NOISE = 0.03  # half of the step between the two tables, since neither is known to be the better

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--data", help="folder of the measurements (default: FEML_ZOO_DATA, or download)"
)
folder = parser.parse_args().data
tables = {
    source: feml_zoo.read_table(published_file(f"ti64_conductivity/{file}", folder))
    for source, file in FILES.items()
}
T, k = (np.concatenate([table[name] for table in tables.values()]) for name in ("T", "k"))
law = feml_zoo.fit_points(
    T,
    k,
    input=TEMPERATURE,
    output=feml_zoo.Quantity("thermal conductivity", "W/(m K)", "k", (0, None)),
    relative_noise=NOISE,
    name="ti64_conductivity",
    description="Ti-6Al-4V's thermal conductivity against temperature: a fit to published tables.",
    data=feml_zoo.Data(
        "published tables",
        "Compiled by CMB-S4 (Nachman et al., arXiv:2509.23422; Cryogenic_Material_Properties, "
        "commit 228e540).",
        "Measured by Ziegler, Mullins and Hwa (1963), 23-299 K, and by Deem, "
        "Wood and Lucks (1958), 311-811 K.",
        "BSD-3-Clause",
    ),
    limits=[
        "The tables come from different samples and laboratories. The band takes their errors as "
        "independent, at 3 %, so it understates an offset that a whole table shares.",
        "There are no points from 26 to 81 K, or from 83 to 205 K.",
    ],
    training={"command": COMMAND},
)

cold, hot = tables.values()
meeting = cold["T"][-1]
step = cold["k"][-1] / np.polyval(np.polyfit(hot["T"][:3], hot["k"][:3], 1), meeting) - 1
figure, (values, misses) = panels(2)
draw_law(values, law, beyond=0)
for (source, table), marker in zip(tables.items(), ("C1o", "C2s")):
    values.plot(table["T"], table["k"], marker, markersize=4, label=source)
    misses.plot(table["T"], 100 * (table["k"] / law(table["T"]) - 1), marker, markersize=4)
misses.axhline(0, color="C0")
misses.axvspan(meeting, hot["T"][0], color="C3", alpha=0.3, label="where the sources meet")
misses.set(xlabel=law.input.label, ylabel="table against fit (%)")
values.legend()
misses.legend()
worst = np.abs(k / law(T) - 1).max()
text = (
    f"A direct fit to {len(T)} published points; no solve was involved. The sources disagree where "
    f"they meet: at {meeting:.0f} K, Ziegler's value is {100 * step:.1f} % above the line through "
    f"Deem's first three. The fit passes between them, and misses no point by more than "
    f"{100 * worst:.1f} %."
)
section = feml_zoo.Section("Fit", text, figure="fit.png", command=COMMAND)
ship(law.with_evidence(section, {"max_relative_residual": worst}, png(figure)))
print(text)
