"""Rebuilds the `human` profile from the Sleep-EDF band tables.

It is seeded, so a second run gives the same weights. Another processor or numpy rounds otherwise, and gives others.
"""

import argparse
import dataclasses
from pathlib import Path

from monitor.staging.profile import load_profile
from monitor.staging.stagers.learned.network import Evidence
from monitor.staging.stagers.learned.settings import LearnedSettings
from scripts.training.band_tables import SHARED_DATA, completed, fit_human_model, read_tables

SHIPPED = Path(__file__).resolve().parents[2] / "monitor" / "staging" / "profiles" / "human.toml"
CREDIT = (
    "Fitted on 115 nights of 58 people in Sleep-EDF Expanded (Kemp et al. 2000; PhysioNet), scored by its "
    "technicians, from band powers computed by the project rohnns/automated-sleep-staging. The MSPE evidence was "
    "set on nights of the St Vincent's / UCD Sleep Apnea Database and DYNAM-O. The cut-off is that of Hou et al. 2021."
)
# log(1 - MSPE) in Wake, N1, N2, N3 and REM.
MSPE_EVIDENCE = Evidence("mspe", 0.5, (-3.95, -3.6, -3.2, -2.6, -3.42), (0.55, 0.35, 0.3, 0.3, 0.25))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, default=SHARED_DATA / "human-bands")
    parser.add_argument("--out", type=Path, default=SHIPPED)
    parser.add_argument("--keep-network", action="store_true", help="fit only what is added to the network")
    options = parser.parse_args()
    profile = load_profile("human-mspe").changed(
        format=3,
        name="human",
        refresh_s=2.0,
        description="People: Wake, N1, N2, N3 or REM by a small trained model, in 30 s epochs",
        credit=CREDIT,
    )
    tables = read_tables(options.tables)
    network = completed(load_profile("human").stager, tables) if options.keep_network else fit_human_model(tables)
    network = dataclasses.replace(network, evidence=MSPE_EVIDENCE)
    profile = profile.with_stager(LearnedSettings.of(network))
    options.out.write_text(profile.to_toml(), encoding="utf-8")


if __name__ == "__main__":
    main()
