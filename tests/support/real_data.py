"""Real series. The `real_series` fixture gives each in turn."""

from importlib.metadata import distribution

# Files and columns of the package vega_datasets (MIT licence), which `make test` installs. The
# weather is public-domain data of NOAA, and the cars are from Donoho and Ramos, 1982.
INSTALLED = {
    "hourly_temperature": ("seattle-temps.csv", "temp"),
    "daily_rain_mostly_zero": ("seattle-weather.csv", "precipitation"),
    "fuel_economy_with_gaps": ("cars.json", "Miles_per_Gallon"),
}
# Longer ones, which docs/performance.md credits. Their tests skip where they are absent.
BESIDE_THE_CHECKOUT = [
    "ecg_mitbih208",
    "audio_speech_pcm",
    "pv_module_temperature_nan",
    "coverage_yeast_chrXII",
    "lcp_ecoli536",
]


def installed_file(name):
    return distribution("vega_datasets").locate_file(f"vega_datasets/_data/{name}")


def installed_series(name):
    import pandas as pd

    file, column = INSTALLED[name]
    read = pd.read_json if file.endswith(".json") else pd.read_csv
    return read(installed_file(file))[column].to_numpy()
